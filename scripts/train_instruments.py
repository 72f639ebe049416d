"""Train the `bass` and `drums` models on notes from the FluidR3 Mono soundfont."""

import numpy as np

from scripts.synth import RATE, Note, render
from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.methods.gem.training import train_dictionary
from unweave.project.learned import MODEL_SUFFIX, save_learned
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.steps import run_to_end

BASS_PROGRAMS = (32, 33, 34, 35, 36, 38)  # upright, fingered, picked, fretless, slapped, synthetic
BASS_KEYS = range(26, 56)
KITS = (0, 8, 16, 24, 25, 32)
# Kicks, snares and claps, hi-hats, toms, cymbals.
DRUM_KEYS = (35, 36, 36, 37, 38, 38, 39, 40, 42, 44, 46, 41, 43, 45, 47, 48, 50, 49, 51, 53, 54, 57)


def levelled(samples: Array) -> Array:
    """The samples at unit RMS, so that every instrument counts alike."""
    return samples / samples.std()


def main() -> None:
    notes = [Note(0.5 * n, 0.42, key, 100) for n, key in enumerate(BASS_KEYS)]
    hits = [Note(0.4 * n, 0.3, key, 100) for n, key in enumerate(DRUM_KEYS)]
    sounds = {  # the takes, and the number of spectra to learn
        "bass": ([render(notes, [(0, program)]) for program in BASS_PROGRAMS], 40),
        "drums": ([render(hits, [(0, kit)], drums=True) for kit in KITS], 24),
    }
    for name, (takes, components) in sounds.items():
        recording = Recording(np.concatenate([levelled(take) for take in takes])[:, None], RATE)
        model = run_to_end(train_dictionary(recording, components))
        save_learned(model, shipped_path("models") / f"{name}{MODEL_SUFFIX}")
        print(f"{name}: {components} spectra from {recording.duration:.0f} s")


if __name__ == "__main__":
    main()

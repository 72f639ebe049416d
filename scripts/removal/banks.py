"""Step 1: gather unwanted sounds. Usage: python -m scripts.removal.banks FOLDER CORPUS

FOLDER already holds the stems of `scripts.network`, which are the programmes.
"""

import pickle
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from scripts.network.corpus import Corpus, load
from scripts.network.stems import RATE
from scripts.synth import Note, render
from unweave.arrays import Array, padded

_SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
_SLOT_S = 4
_EFFECTS = [*range(8, 16), *range(112, 128)]
"""The General MIDI programs of bells, percussion and sound effects."""
_PLAYED = 240
_LONGEST_S = 60


def _played() -> Iterator[Array]:
    """A few notes on each of many programs, most of them effects."""
    random = np.random.default_rng(0)
    notes = []
    programs = []
    for slot in range(_PLAYED):
        start_s = slot * _SLOT_S
        programs.append((start_s, int(random.choice(_EFFECTS if slot % 4 else range(128)))))
        step_s = random.uniform(0.1, 0.6)
        count = random.choice([1, 1, 2, 4])
        for index in range(count):
            length_s = step_s if count > 1 else random.uniform(0.3, 2)
            notes.append(Note(start_s + index * step_s, length_s, int(random.integers(54, 84)), 99))
    samples = render(notes, programs, rate=RATE, soundfont=_SOUNDFONT)
    return (padded(samples, slot * _SLOT_S * RATE, 3 * RATE) for slot in range(_PLAYED))


def _recorded(files: Iterable[Path]) -> Iterator[Array]:
    return (load(file, RATE).mean(axis=1)[: _LONGEST_S * RATE] for file in files)


def main(folder: Path, corpus: Corpus) -> None:
    banks = {
        "everyday": _recorded(corpus.noises()),
        "samples": _recorded(
            corpus.drum_hits("ambi*", "elec*", "glitch*", "me*", "misc*", "perc*")
        ),
        "played": _played(),
        "steady": _recorded(corpus.steady_noises()),
    }
    stored = {
        name: [(each / np.abs(each).max()).astype(np.float16) for each in sounds if each.any()]
        for name, sounds in banks.items()
    }
    (folder / "unwanted.banks").write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Corpus(Path(sys.argv[2])))

"""Compose and render the demo: eight bars for flute, guitar, bass and drums, panned apart."""

import numpy as np
import soundfile

from scripts.synth import RATE, Note, render
from unweave.runtime.app_folders import shipped_path
from unweave.spatial.steering import pan_angle

BEAT_S = 60 / 104
LENGTH_S = 20
# For each bar: the bass note, and the guitar's chord.
BARS = [
    (38, (50, 57, 62, 65)),
    (34, (53, 58, 62, 65)),
    (41, (53, 57, 60, 65)),
    (36, (52, 55, 60, 64)),
    (38, (50, 57, 62, 65)),
    (31, (50, 55, 58, 62)),
    (33, (52, 57, 61, 64)),
    (38, (50, 57, 62, 65)),
]
# Key and length in beats; zero rests.
TUNE = [
    (0, 1), (69, .5), (74, .5), (77, 1.5), (76, .5), (74, 1), (77, .5), (79, .5), (82, 2),
    (81, 1.5), (79, .5), (77, 1), (72, 1), (76, .5), (77, .5), (79, 2), (0, 1),
    (0, .5), (81, .5), (86, 1), (84, .5), (81, .5), (77, 1), (79, 1.5), (82, .5), (81, 1), (79, 1),
    (76, 1), (81, 1), (79, .5), (76, .5), (73, 1), (74, 4),
]  # fmt: skip


def note(beat: float, beats: float, key: int, velocity: int) -> Note:
    """A note of the demo, which begins after a short silence. ``beat`` is its start."""
    return Note(0.2 + beat * BEAT_S, 0.95 * beats * BEAT_S, key, velocity)


def flute() -> list[Note]:
    starts = np.cumsum([0, *(beats for _, beats in TUNE)])
    return [
        note(start, beats, key, 92)
        for start, (key, beats) in zip(starts, TUNE, strict=False)
        if key
    ]


def guitar() -> list[Note]:
    picking = (0, 1, 2, 3, 1, 2, 3, 2)
    notes = [
        note(4 * bar + step / 2, 0.5 if string == 2 else 1, chord[string], 96 - 14 * (step % 2))
        for bar, (_, chord) in enumerate(BARS[:-1])
        for step, string in enumerate(picking)
    ]
    return notes + [note(28 + 0.06 * string, 4, key, 95) for string, key in enumerate(BARS[-1][1])]


def bass() -> list[Note]:
    figure = (
        (0, 1.5, 0),
        (1.5, 0.5, 0),
        (2, 1, 7),
        (3, 0.5, 12),
        (3.5, 0.5, 7),
    )  # beat, length, interval
    notes = [
        note(4 * bar + beat, beats, root + interval, 100)
        for bar, (root, _) in enumerate(BARS[:-1])
        for beat, beats, interval in figure
    ]
    return [*notes, note(28, 4, BARS[-1][0], 100)]


def drums() -> list[Note]:
    kick = 36
    snare = 38
    hat = 42
    crash = 49
    toms = (48, 47, 45, 43)
    groove = [(0, kick, 105), (2, kick, 95), (2.5, kick, 80), (1, snare, 100), (3, snare, 100)]
    groove += [(step / 2, hat, 85 - 25 * (step % 2)) for step in range(8)]
    hits = [(4 * bar + beat, key, velocity) for bar in range(7) for beat, key, velocity in groove]
    hits += [(27 + step / 4, key, 85) for step, key in enumerate(toms)]
    hits += [(16, crash, 75), (28, crash, 90), (28, kick, 110)]
    return [note(beat, 0.2, key, velocity) for beat, key, velocity in hits]


def main() -> None:
    parts = [  # samples, pan, level
        (render(guitar(), [(0, 25)]), -0.7, 1.0),
        (render(bass(), [(0, 33)]), -0.2, 1.0),
        (render(drums(), [(0, 0)], drums=True), 0.25, 0.9),
        (render(flute(), [(0, 73)]), 0.7, 1.0),
    ]
    mixture = np.zeros((LENGTH_S * RATE, 2))
    for samples, pan, level in parts:
        samples = samples[: len(mixture)]
        angle = pan_angle(pan)
        mixture[: len(samples)] += np.outer(
            level * samples / samples.std(), [np.cos(angle), np.sin(angle)]
        )
    mixture[-RATE:] *= np.linspace(1, 0, RATE)[:, None]
    path = shipped_path("demo") / "demo.flac"
    soundfile.write(
        path, 0.8 * mixture / np.abs(mixture).max(), RATE, "PCM_16", compression_level=1
    )
    print(f"{path.name}: {path.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()

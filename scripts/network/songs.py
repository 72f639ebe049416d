"""Random short songs: the notes of each part."""

from collections.abc import Iterator

import numpy as np

from scripts.synth import Note

SECONDS = 8.0
_STRUMS = ([0.5, 0.5, 1.0, 1.5], [2.0, 4.0], [0.5, 0.25, 0.5])
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])


class Song:
    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self.beat_s = 60 / random.uniform(65, 170)
        self.key = int(random.integers(12))
        self.bars = int(SECONDS / self.beat_s / 4) + 1
        self.degrees = np.resize(
            random.integers(7, size=random.choice([1, 2, 4, 8])), 2 * self.bars + 2
        )
        self.chord_beats = int(random.choice([2, 4, 4]))

    def keys(self, beat: float, low: int, high: int, *, chord: bool = True) -> list[int]:
        degree = self.degrees[int(beat / self.chord_beats) % len(self.degrees)]
        names = (self.key + (_SCALE[(degree + np.array([0, 2, 4])) % 7] if chord else _SCALE)) % 12
        return [key for key in range(low, high) if key % 12 in names]

    def notes(
        self, beat: float, beats: float, keys: list[int], velocity: float, strum_s: float = 0
    ) -> Iterator[Note]:
        for index, key in enumerate(keys):
            start = max(beat * self.beat_s + index * strum_s + self.random.normal(0, 0.008), 0.01)
            loudness = int(np.clip(velocity + self.random.normal(0, 8), 20, 127))
            if start < SECONDS - 0.05:
                yield Note(start, min(beats * self.beat_s, SECONDS - start), key, loudness)

    def rhythm(self, lengths: list[float], rests: float) -> Iterator[tuple[float, float]]:
        """One or two bars, repeated."""
        period, beat = int(self.random.choice([4, 8])), 0.0
        figure: list[tuple[float, float]] = []
        while beat < period:
            length = min(float(self.random.choice(lengths)), period - beat)
            if not figure or self.random.random() > rests:
                figure.append((beat, length))
            beat += length
        for start in range(0, 4 * self.bars, period):
            yield from ((start + beat, length) for beat, length in figure)

    def drums(self) -> Iterator[Note]:
        pick = self.random.choice
        kick, snare, time = (
            int(pick(keys)) for keys in ([35, 36], [38, 40, 38, 37, 39], [42, 42, 46, 44, 51, 54])
        )
        for beat, _ in self.rhythm([0.5, 1, 1.5, 2, 2], 0.15):
            yield from self.notes(beat, 0.2, [kick], 112)
        step, level = float(pick([0.25, 0.5, 0.5, 1])), self.random.uniform(45, 105)
        for beat in np.arange(0, 4 * self.bars, 0.25).tolist():
            keys = [snare] * (beat % 2 == 1 or self.random.random() < 0.04)
            keys += [int(pick([41, 43, 45, 47, 48, 50, 49, 57, 63, 64]))] * (
                self.random.random() < 0.04
            )
            yield from self.notes(beat, 0.2, keys, 105)
            yield from self.notes(beat, 0.2, [time] * (beat % step == 0), level)

    def bass(self) -> Iterator[Note]:
        held, low = self.random.uniform(0.6, 1), int(self.random.integers(26, 38))
        for beat, beats in self.rhythm(
            [0.5, 0.5, 1, 1.5, 2, 4][: self.random.integers(2, 7)], 0.12
        ):
            keys = self.keys(beat, low, low + 17)
            key = keys[0] if self.random.random() < 0.6 else int(self.random.choice(keys))
            yield from self.notes(beat, beats * held, [key], 100)

    def chords(self) -> Iterator[Note]:
        low, held, style = (
            int(self.random.integers(40, 64)),
            self.random.uniform(0.5, 1),
            self.random.integers(3),
        )
        count, strum_s = self.random.integers(2, 6), self.random.uniform(0, 0.02)
        for beat, beats in self.rhythm(_STRUMS[style], 0.1):
            keys = self.keys(beat, low, low + 24)[:count]
            if style == 2:
                keys, beats = [int(self.random.choice(keys))], 2 * beats
            yield from self.notes(beat, beats * held, keys, 90, strum_s)

    def line(self, centre: int, lengths: list[float], rests: float) -> Iterator[Note]:
        """One note at a time, mostly by small steps."""
        beat, key = 0.0, centre
        while beat < 4 * self.bars:
            beats = float(self.random.choice(lengths))
            if self.random.random() < rests:
                beat += self.random.integers(1, 5)
                continue
            keys = np.array(self.keys(beat, centre - 8, centre + 9, chord=beat % 1 == 0))
            key = int(keys[np.abs(keys - key - self.random.normal(0, 3)).argmin()])
            yield from self.notes(beat, 0.97 * beats, [key], 90)
            beat += beats

"""Random short songs: the notes of each part."""

from collections.abc import Iterator

import numpy as np

from scripts.synth import Note
from scripts.training.corpus.banks import SECONDS

_STRUMS = ([0.5, 0.5, 1.0, 1.5], [2.0, 4.0], [0.5, 0.25, 0.5])
"""Note lengths in beats for each style of chords: strummed, held and broken."""
_BROKEN = 2
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
"""The major scale, in semitones."""
_TRIAD = np.array([0, 2, 4])
"""In degrees of the scale."""

# General MIDI drum keys. One that stands twice is drawn twice as often.
KICKS = [35, 36]
SNARES = [38, 40, 38, 37, 39]
TIMEKEEPERS = [42, 42, 46, 44, 51, 54]
_FILLS = [41, 43, 45, 47, 48, 50, 49, 57, 63, 64]


class Song:
    """A random tempo, key and chord progression in 4/4, and parts to play over them."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self.beat_s = 60 / random.uniform(65, 170)
        self.key = int(random.integers(12))
        self.bars = int(SECONDS / self.beat_s / 4) + 1
        progression = random.integers(7, size=random.choice([1, 2, 4, 8]))
        self.degrees = np.resize(progression, 2 * self.bars + 2)
        self.chord_beats = int(random.choice([2, 4, 4]))

    def keys(self, beat: float, low: int, high: int, *, chord: bool = True) -> list[int]:
        """The MIDI keys from ``low`` to below ``high`` that are in the beat's chord, or else in the
        scale."""
        degree = self.degrees[int(beat / self.chord_beats) % len(self.degrees)]
        intervals = _SCALE[(degree + _TRIAD) % 7] if chord else _SCALE
        pitch_classes = (self.key + intervals) % 12
        return [key for key in range(low, high) if key % 12 in pitch_classes]

    def notes(
        self, beat: float, beats: float, keys: list[int], velocity: float, strum_s: float = 0
    ) -> Iterator[Note]:
        """The keys struck at ``beat``, ``strum_s`` apart, with a player's errors of time and
        force."""
        for index, key in enumerate(keys):
            start = max(beat * self.beat_s + index * strum_s + self.random.normal(0, 0.008), 0.01)
            loudness = int(np.clip(velocity + self.random.normal(0, 8), 20, 127))
            if start < SECONDS - 0.05:
                yield Note(start, min(beats * self.beat_s, SECONDS - start), key, loudness)

    def rhythm(self, lengths: list[float], rests: float) -> Iterator[tuple[float, float]]:
        """The start and length of each note, in beats: a figure of one or two bars, repeated.

        ``rests`` is the probability that a note of the figure is left out.
        """
        period = int(self.random.choice([4, 8]))
        beat = 0.0
        figure: list[tuple[float, float]] = []
        while beat < period:
            length = min(float(self.random.choice(lengths)), period - beat)
            if not figure or self.random.random() > rests:
                figure.append((beat, length))
            beat += length
        for start in range(0, 4 * self.bars, period):
            yield from ((start + beat, length) for beat, length in figure)

    def drums(self) -> Iterator[Note]:
        """A figure on the kick, a backbeat, a steady cymbal, and a stray hit now and then."""
        random = self.random
        kick = int(random.choice(KICKS))
        snare = int(random.choice(SNARES))
        timekeeper = int(random.choice(TIMEKEEPERS))
        for beat, _ in self.rhythm([0.5, 1, 1.5, 2, 2], rests=0.15):
            yield from self.notes(beat, 0.2, [kick], velocity=112)
        pulse_beats = float(random.choice([0.25, 0.5, 0.5, 1]))
        pulse_velocity = random.uniform(45, 105)
        for beat in np.arange(0, 4 * self.bars, 0.25).tolist():
            keys = []
            if beat % 2 == 1 or random.random() < 0.04:
                keys.append(snare)
            fill = int(random.choice(_FILLS))
            if random.random() < 0.04:
                keys.append(fill)
            yield from self.notes(beat, 0.2, keys, velocity=105)
            if beat % pulse_beats == 0:
                yield from self.notes(beat, 0.2, [timekeeper], velocity=pulse_velocity)

    def bass(self) -> Iterator[Note]:
        """A repeated rhythm, mostly on the lowest key of the chord."""
        legato = self.random.uniform(0.6, 1)
        low = int(self.random.integers(26, 38))
        lengths = [0.5, 0.5, 1, 1.5, 2, 4][: self.random.integers(2, 7)]
        for beat, beats in self.rhythm(lengths, rests=0.12):
            keys = self.keys(beat, low, low + 17)
            key = keys[0] if self.random.random() < 0.6 else int(self.random.choice(keys))
            yield from self.notes(beat, beats * legato, [key], velocity=100)

    def chords(self) -> Iterator[Note]:
        """The chords, in one of the styles of `_STRUMS`."""
        low = int(self.random.integers(40, 64))
        legato = self.random.uniform(0.5, 1)
        style = self.random.integers(len(_STRUMS))
        voices = self.random.integers(2, 6)
        strum_s = self.random.uniform(0, 0.02)
        for beat, beats in self.rhythm(_STRUMS[style], rests=0.1):
            keys = self.keys(beat, low, low + 24)[:voices]
            if style == _BROKEN:  # one key at a time, which rings on into the next
                keys = [int(self.random.choice(keys))]
                beats = 2 * beats
            yield from self.notes(beat, beats * legato, keys, velocity=90, strum_s=strum_s)

    def line(self, centre: int, lengths: list[float], rests: float) -> Iterator[Note]:
        """A melody around the key ``centre``, mostly by small steps.

        ``lengths`` are in beats, and ``rests`` is the probability of a rest in place of a note.
        """
        beat = 0.0
        key = centre
        while beat < 4 * self.bars:
            beats = float(self.random.choice(lengths))
            if self.random.random() < rests:
                beat += self.random.integers(1, 5)
                continue
            keys = np.array(self.keys(beat, centre - 8, centre + 9, chord=beat % 1 == 0))
            key = int(keys[np.abs(keys - key - self.random.normal(0, 3)).argmin()])
            yield from self.notes(beat, 0.97 * beats, [key], velocity=90)
            beat += beats

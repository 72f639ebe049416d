"""Random sections of songs: the notes of each part."""

from collections.abc import Iterable, Iterator

import numpy as np

from scripts.synth import Note
from scripts.training.corpus.banks import FRAME_S, FRAMES, SECONDS
from unweave.arrays import Array

_STRUMS = ([0.5, 0.5, 1.0, 1.5], [2.0, 4.0], [0.5, 0.25, 0.5], [0.25, 0.25, 0.5, 0.75])
"""Note lengths in beats for each style of chords: strummed, held, broken and chopped."""
_BROKEN, _CHOPPED = 2, 3
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
"""The major scale, in semitones."""
_KICKS = ([1.0], [0.5, 1, 1.5, 2, 2], [0.25, 0.5, 0.75, 1, 1.5], [0.5, 1, 1.5, 2, 2], [0.25, 0.5])
"""The gaps between kicks, in beats, for each style."""
_BACKBEATS = ((1, 2), (1, 2), (1, 2), (2, 4), (0.5, 1))
"""The first beat of the snare, and its period."""
DRUMS = ("kicks", "snares", "hats", "cymbals", "cymbals", "toms", "toms", "toms", "percussion")
"""The bank of each drum of a kit. A drum's index stands as its notes' key."""
_KICK, _SNARE, _HAT, _RIDE, _CRASH, _TOM, _PERCUSSION = 0, 1, 2, 3, 4, 5, 8


class Section:
    """A random key and chord progression in 4/4, and parts to play over them."""

    def __init__(
        self, random: np.random.Generator, beat_s: float, sung: Array | None = None
    ) -> None:
        """The key and the tuning are those that best suit the ``sung`` hertz, if there are any."""
        self.random = random
        self.beat_s = beat_s
        self.key = int(random.integers(12))
        self.tuning = random.normal(0, 0.15)
        """In semitones."""
        if sung is not None and sung.any():
            self.key, self.tuning = _key_of(sung[sung > 0])
        self.bars = int(SECONDS / self.beat_s / 4) + 1
        progression = random.integers(7, size=random.choice([1, 2, 4, 8]))
        self.degrees = np.resize(progression, 4 * self.bars + 2)
        self.chord_beats = int(random.choice([1, 2, 2, 4, 4, 4]))
        self._swing = random.choice([0, 0, 0, random.uniform(0.03, 0.17)])

    def keys(self, beat: float, low: int, high: int, steps: Iterable[int] = (0, 2, 4)) -> list[int]:
        """The MIDI keys from ``low`` to below ``high`` that lie so many ``steps`` of the scale
        above the root of the beat's chord."""
        degree = self.degrees[int(beat / self.chord_beats) % len(self.degrees)]
        pitch_classes = {(self.key + _SCALE[(degree + step) % 7]) % 12 for step in steps}
        return [key for key in range(low, high) if key % 12 in pitch_classes]

    def notes(
        self, beat: float, beats: float, keys: list[int], velocity: float, strum_s: float = 0
    ) -> Iterator[Note]:
        """The keys struck at ``beat``, ``strum_s`` apart."""
        beat += self._swing * (1 - abs(2 * (beat % 1) - 1))
        for index, key in enumerate(keys):
            if (start := beat * self.beat_s + index * strum_s) < SECONDS - 0.05:
                yield Note(start, min(beats * self.beat_s, SECONDS - start), key, int(velocity))

    def rhythm(self, lengths: list[float], rests: float) -> Iterator[tuple[float, float]]:
        """The start and length of each note, in beats: a figure of one or two bars, repeated.

        ``rests`` is the probability that a note of the figure is left out.
        """
        period = int(self.random.choice([4, 8]))
        beat = 0.0
        figure: list[tuple[float, float]] = []
        while beat < period:
            length = min(lengths[self.random.integers(len(lengths))], period - beat)
            if not figure or self.random.random() > rests:
                figure.append((beat, length))
            beat += length
        for start in range(0, 4 * self.bars, period):
            yield from ((start + beat, length) for beat, length in figure)

    def drums(self) -> Iterator[Note]:
        """A figure on the kick, a backbeat, a steady cymbal, crashes, and perhaps a fill."""
        random = self.random
        for beat, _ in self.rhythm(_KICKS[random.integers(len(_KICKS))], random.choice([0, 0.15])):
            yield from self.notes(beat, 2, [_KICK], velocity=115)
        if random.random() < 0.35:
            for beat, _ in self.rhythm([0.25, 0.5, 0.75, 1], rests=0.3):
                yield from self.notes(beat, 1, [_PERCUSSION], velocity=80)
        first, period = _BACKBEATS[random.integers(len(_BACKBEATS))]
        timekeeper = int(random.choice([_HAT, _HAT, _HAT, _RIDE, _RIDE, _CRASH, _TOM]))
        pulse = float(random.choice([0.25, 0.5, 0.5, 1] if timekeeper == _HAT else [0.5, 1]))
        force, ghosts = random.uniform(45, 100), random.choice([0, 0.05, 0.2])
        fill = random.integers(6 * self.bars) + np.array([0, random.uniform(1, 4)])
        for beat in np.arange(0, 4 * self.bars, 0.25).tolist():
            if fill[0] <= beat < fill[1]:
                yield from self.notes(beat, 1.5, [(_SNARE, 5, 6, 7)[random.integers(4)]], 105)
                continue
            if beat % period == first:
                yield from self.notes(beat, 2, [_SNARE], velocity=110)
            elif random.random() < ghosts:
                yield from self.notes(beat, 1, [_SNARE], velocity=random.uniform(35, 90))
            if beat % pulse == 0:
                yield from self.notes(beat, 2.5 * pulse, [timekeeper], force - 15 * (beat % 1 > 0))
            if beat % 4 == 0 and random.random() < 0.2:
                yield from self.notes(beat, 6, [_CRASH], velocity=90)

    def bass(self) -> Iterator[Note]:
        """A repeated rhythm, on the roots or around them."""
        random = self.random
        legato, on_the_root = min(random.uniform(0.55, 1.2), 1), random.uniform(0.3, 1.1)
        low = int(random.integers(26, 38))
        lengths = [0.25, 0.5, 0.5, 0.5, 1, 1.5, 2, 4][random.integers(3) : random.integers(4, 9)]
        for beat, beats in self.rhythm(lengths, rests=random.choice([0, 0.12, 0.3])):
            keys = self.keys(beat, low, low + 12, [0])
            if random.random() > on_the_root:
                keys = self.keys(beat, low, low + 19, (0, 2, 4, 6))
            yield from self.notes(beat, beats * legato, [keys[random.integers(len(keys))]], 100)

    def chords(self) -> Iterator[Note]:
        """The chords, in one of the styles of `_STRUMS`."""
        random = self.random
        low = int(random.integers(40, 66))
        style = random.choice(len(_STRUMS), p=[0.35, 0.3, 0.23, 0.12])
        legato = random.uniform(0.3, 0.6) if style == _CHOPPED else min(random.uniform(0.6, 1.3), 1)
        steps = (0, 2, 4, 6)[: random.choice([3, 3, 4])]
        voices, strum_s = random.integers(2, 7), random.uniform(0, 0.015)
        for beat, beats in self.rhythm(_STRUMS[style], rests=0.4 if style == _CHOPPED else 0.08):
            keys = self.keys(beat, low, low + 24, steps)[:voices]
            if style == _BROKEN:  # one key at a time, which rings on into the next
                keys = [keys[random.integers(len(keys))]]
                beats = 2.5 * beats
            yield from self.notes(beat, beats * legato, keys, velocity=90, strum_s=strum_s)

    def riff(self) -> Iterator[Note]:
        """Low fifths on the roots, as an overdriven guitar plays them. Short ones are muted."""
        random = self.random
        low, mute = int(random.integers(36, 46)), random.uniform(0.5, 1)
        lengths = [0.25, 0.25, 0.5, 0.5, 0.5, 1, 1.5, 4][random.integers(4) : random.integers(5, 9)]
        for beat, beats in self.rhythm(lengths, rests=0.05):
            step = int(random.integers(7)) * (random.random() < 0.2)
            [root] = self.keys(beat, low, low + 12, [step])
            if beats < 0.5:
                yield from self.notes(beat, beats * mute, [root, root + 7], velocity=75)
            else:
                yield from self.notes(beat, beats, [root, root + 7, root + 12], 100, 0.004)

    def line(
        self, centre: int, lengths: list[float], rests: float, reach: int = 8
    ) -> Iterator[Note]:
        """A melody within ``reach`` of the key ``centre``, mostly by small steps.

        ``lengths`` are in beats, and ``rests`` is the probability of a rest in place of a note.
        """
        beat = 0.0
        key = centre + int(self.random.integers(-5, 6))
        while beat < 4 * self.bars:
            beats = lengths[self.random.integers(len(lengths))]
            if self.random.random() < rests:
                beat += self.random.integers(1, 5)
                continue
            steps = range(7) if beat % 1 else (0, 2, 4)
            keys = np.array(self.keys(beat, centre - reach, centre + reach + 1, steps))
            key = int(keys[np.abs(keys - key - self.random.normal(0, 3)).argmin()])
            yield from self.notes(beat, 0.97 * beats, [key], velocity=90)
            beat += beats

    def pitch_of(self, notes: Iterable[Note]) -> Array:
        """``(FRAMES,)`` hertz, zero in rests. A note rings on for three frames."""
        hertz = np.zeros(FRAMES)
        for note in notes:
            first = round(note.start_s / FRAME_S)
            stop = round((note.start_s + note.length_s) / FRAME_S) + 3
            hertz[first:stop] = 440 * 2 ** ((note.key + self.tuning - 69) / 12)
        return hertz


def _key_of(hertz: Array) -> tuple[int, float]:
    """The major key that holds most of these pitches, and their tuning in semitones."""
    keys = 69 + 12 * np.log2(hertz / 440)
    tuning = float(np.angle(np.exp(2j * np.pi * keys).sum()) / (2 * np.pi))
    counts = np.bincount(np.rint(keys - tuning).astype(int) % 12, minlength=12)
    return max(range(12), key=lambda key: counts[(key + _SCALE) % 12].sum()), tuning

"""One note of a recording, and the few things that are asked of a list of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from unweave.arrays import Array
from unweave.networks.note_cues import CLASSES, HOP_S, TIMBRE_SIZE
from unweave.project.marks import Harmonics, Point
from unweave.project.pitches import Bend, Notes, hertz_key, key_hertz

SURE_CHANCE = 0.4
"""A note with less is in doubt. It counts only if a part needs it, or the user points at it."""
_NEAR_KEYS = 0.8
_NEAR_S = 0.06
"""How far a point may lie from a note's curve and from its ends, and still mean it."""
_TOP_HZ = 8000
_MOST_PARTIALS = 30


@dataclass(frozen=True, eq=False)
class Note:
    """A note as it was played, in any tuning. The defaults are for one that the user drew."""

    first: int
    """Its first frame. Frames are `HOP_S` apart."""
    keys: Array
    """Its pitch in each frame, in MIDI keys with fractions."""
    chance: float = 1.0
    level_db: float = 0.0
    """Against the loud notes of its recording."""
    pan: float = 0.0
    classes: Array = field(default_factory=partial(np.full, len(CLASSES), 1 / len(CLASSES)))
    """The probability of each of `CLASSES`."""
    timbre: Array = field(default_factory=partial(np.zeros, TIMBRE_SIZE))
    """A direction, which is much the same for the notes of one player."""

    @classmethod
    def through(cls, points: Sequence[Point]) -> "Note":
        seconds, hertz = np.array(sorted(points)).T
        first, last = np.rint(seconds[[0, -1]] / HOP_S).astype(int).tolist()
        return cls(first, np.interp(np.arange(first, last + 1) * HOP_S, seconds, hertz_key(hertz)))

    @property
    def is_sure(self) -> bool:
        return self.chance >= SURE_CHANCE

    @property
    def stop(self) -> int:
        """The frame after its last."""
        return self.first + len(self.keys)

    @property
    def time(self) -> tuple[float, float]:
        """Its start and its stop in seconds."""
        return max(self.first - 0.5, 0) * HOP_S, (self.stop - 0.5) * HOP_S

    @property
    def times(self) -> Array:
        return np.arange(self.first, self.stop) * HOP_S

    @cached_property
    def key(self) -> float:
        return float(np.median(self.keys))

    @cached_property
    def points(self) -> tuple[Point, ...]:
        """Its curve, in seconds and hertz."""
        seconds, hertz = self.times.round(2).tolist(), key_hertz(self.keys.astype(float)).round(1)
        return tuple(zip(seconds, hertz.tolist(), strict=True))

    @property
    def middle(self) -> Point:
        """The point by which a project names it."""
        return self.points[len(self.keys) // 2]

    def as_mark(self) -> Harmonics:
        partials = int(np.clip(_TOP_HZ / key_hertz(self.key), 1, _MOST_PARTIALS))
        return Harmonics(self.points, partials=partials)

    def during(self, first: int, stop: int) -> "Note":
        """The piece of it in these frames, which may be empty."""
        first = max(first, self.first)
        return replace(
            self, first=first, keys=self.keys[first - self.first :][: max(stop - first, 0)]
        )


class NoteTable:
    """Notes, with an array for each of their figures."""

    def __init__(self, notes: Sequence[Note]) -> None:
        self.notes = tuple(notes)
        self.starts, self.stops = np.array([note.time for note in notes]).reshape(-1, 2).T
        self.keys = np.array([note.key for note in notes])
        self.are_sure = np.array([note.is_sure for note in notes], bool)

    def __len__(self) -> int:
        return len(self.notes)

    def where(self, is_kept: Array) -> "NoteTable":
        return NoteTable(list(compress(self.notes, is_kept)))

    def sure(self) -> "NoteTable":
        return self.where(self.are_sure)

    def column(self, name: str) -> Array:
        return np.array([getattr(note, name) for note in self.notes])

    def size(self) -> int:
        """About its bytes."""
        return 1000 * len(self)

    def within(self, time: tuple[float, float]) -> list[int]:
        """The indices of those that sound at some moment of these seconds."""
        return np.flatnonzero((self.stops > time[0]) & (self.starts < time[1])).tolist()

    def at(self, point: Point, *, keys: float = _NEAR_KEYS, seconds: float = _NEAR_S) -> int | None:
        """The index of the note whose fundamental is nearest to a point, within this reach."""
        time, key = point[0], hertz_key(point[1])

        def distance(index: int) -> float:
            note = self.notes[index]
            beyond_s = max(self.starts[index] - time, time - self.stops[index], 0)
            apart = min(
                abs(np.interp(time, note.times, note.keys) - key), abs(note.key - key) + 0.1
            )
            return float(np.hypot(apart / keys, beyond_s / seconds)) + 0.2 * (not note.is_sure)

        nearest = min(self.within((time - seconds, time + seconds)), key=distance, default=None)
        return nearest if nearest is not None and distance(nearest) <= 1 else None

    def are_at(self, points: Iterable[Point]) -> Array:
        """For each note, whether it is `at` one of the points."""
        named = {self.at(point) for point in points}
        return np.array([index in named for index in range(len(self))], bool)


def as_pitches(notes: Sequence[Note]) -> Notes:
    """The notes in the form of a score's, with their curves as bends."""
    table = NoteTable(notes)
    bends = {
        index: Bend(np.append(-np.inf, note.times[1:] - HOP_S / 2), note.keys - note.key)
        for index, note in enumerate(notes)
    }
    is_drum = np.zeros(len(notes), bool)
    return Notes(table.starts, table.stops, key_hertz(table.keys), is_drum, bends)

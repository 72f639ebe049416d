"""Pitches in time: as a curve, or as notes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from unweave.arrays import Array

_MOST_VOICES = 10
"""The most notes at once. Any further ones replace the last voice."""
_ROW_REACH_S = 0.025
"""How long before its time a curve's row may take effect, beside a rest."""
_END_REACH_S = 0.05
"""How far beyond its ends a curve still says something."""
_ATTACK_S = 0.02
_RELEASE_S = 0.04
"""How long after its stop a note still counts, as it does for `_ATTACK_S` before its start."""
_POINT_STEP_S = 0.02
"""The time between the rows of a curve that is made from notes."""


def key_hertz(key: Array | float) -> Array:
    """The frequency of a MIDI key, in equal temperament with key 69 at 440 Hz."""
    return 440 * 2 ** ((np.asarray(key) - 69) / 12)


def hertz_key(hertz: Array | float) -> Array:
    """The MIDI key of a frequency, with its fraction."""
    return np.asarray(69 + 12 * np.log2(np.maximum(hertz, 1) / 440))


@dataclass(frozen=True, eq=False)
class Curve:
    """One voice's pitch, as rows of a time and a frequency."""

    times: Array
    """``(rows,)`` seconds, rising."""
    hertz: Array
    """``(rows,)``: zero where there is no pitch, and NaN from where nothing is known."""

    @classmethod
    def of(cls, points: Sequence[tuple[float, float | None]]) -> "Curve":
        """The curve of `Pitch.points`, which may be in any order."""
        rows = np.array(points, float).reshape(-1, 2)
        times, hertz = rows[np.argsort(rows[:, 0], kind="stable")].T
        return cls(times, hertz)

    def points(self) -> tuple[tuple[float, float | None], ...]:
        """The curve as `Pitch.points`, without the inside of a rest."""
        rests = np.pad(self.hertz == 0, 1)
        kept = ~(rests[:-2] & rests[1:-1] & rests[2:])
        rows = zip(
            self.times[kept].round(4).tolist(), self.hertz[kept].round(2).tolist(), strict=True
        )
        return tuple((time, None if np.isnan(hertz) else hertz) for time, hertz in rows)

    def ranges(self) -> Array:
        """``(count, 2)``: the moments that have a pitch, as ranges of no length."""
        return np.repeat(self.times[self.hertz > 0, None], 2, axis=1)

    def at(self, times: Array) -> Array:
        """``(1, times)`` hertz. Two pitched rows are joined by a line; beside any other, the
        nearer holds."""
        after = np.clip(np.searchsorted(self.times, times), 0, len(self.times) - 1)
        before = np.maximum(after - 1, 0)
        gap = self.times[after] - self.times[before]
        fraction = np.clip((times - self.times[before]) / np.maximum(gap, 1e-9), 0, 1)
        earlier = self.hertz[before]
        later = self.hertz[after]
        near_later = (fraction > 0.5) & (self.times[after] - times < _ROW_REACH_S)
        held = np.where(near_later, later, earlier)
        interpolated = earlier + fraction * (later - earlier)
        hertz = np.where((earlier > 0) & (later > 0), interpolated, held)
        outside = (times < self.times[0] - _END_REACH_S) | (times > self.times[-1] + _END_REACH_S)
        return np.where(outside, np.nan, hertz)[None]


@dataclass(frozen=True, eq=False)
class Bend:
    """A pitch bend: from each of ``times`` on, a note is so many ``semitones`` above its onset."""

    times: Array
    semitones: Array


@dataclass(frozen=True, eq=False)
class Notes:
    """Notes that may overlap. Each array is ``(notes,)``, and times are in seconds."""

    starts: Array
    stops: Array
    hertz: Array
    """The pitch at each note's onset."""
    drums: Array
    """Which are hits of a drum kit; their pitch stands for the General MIDI key."""
    bends: Mapping[int, Bend] = field(default_factory=dict)
    """The bends of the notes whose pitch moves, by the index of the note."""

    @classmethod
    def joined(cls, parts: Sequence["Notes"]) -> "Notes":
        """The notes of all the parts of a score, on the same clock."""
        firsts = np.cumsum([0, *(len(notes.starts) for notes in parts[:-1])]).tolist()
        return cls(
            starts=np.concatenate([notes.starts for notes in parts]),
            stops=np.concatenate([notes.stops for notes in parts]),
            hertz=np.concatenate([notes.hertz for notes in parts]),
            drums=np.concatenate([notes.drums for notes in parts]),
            bends={
                first + index: bend
                for first, notes in zip(firsts, parts, strict=True)
                for index, bend in notes.bends.items()
            },
        )

    def retimed(self, moved: Callable[[Array], Array]) -> "Notes":
        """Move the notes and bends to another clock."""
        bends = {
            index: Bend(moved(bend.times), bend.semitones) for index, bend in self.bends.items()
        }
        return replace(self, starts=moved(self.starts), stops=moved(self.stops), bends=bends)

    def ranges(self) -> Array:
        """``(count, 2)``: each note's start and stop."""
        return np.stack([self.starts, self.stops], axis=1)

    def hertz_of(self, index: int, times: Array) -> Array:
        """One note's pitch at these times, with its bend."""
        if (bend := self.bends.get(index)) is None:
            return np.full(len(times), self.hertz[index])
        semitones = np.append(0.0, bend.semitones)[np.searchsorted(bend.times, times, "right")]
        return self.hertz[index] * 2 ** (semitones / 12)

    def at(self, times: Array) -> Array:
        """``(voices, times)`` in hertz, zero where a voice rests."""
        voices = np.zeros((_MOST_VOICES, len(times)))
        count = np.zeros(len(times), int)
        sounding = ~self.drums & (self.stops > times[0]) & (self.starts <= times[-1])
        for index in np.flatnonzero(sounding).tolist():
            reach = (self.starts[index] - _ATTACK_S, self.stops[index] + _RELEASE_S)
            frames = np.arange(*np.searchsorted(times, reach))
            hertz = self.hertz_of(index, times[frames])
            voices[np.minimum(count[frames], _MOST_VOICES - 1), frames] = hertz
            count[frames] += 1
        return voices[: max(count.max(), 1)]

    def points(self) -> tuple[tuple[float, float | None], ...]:
        """One voice of the notes, as `Pitch.points`."""
        end_s = self.stops.max() + 0.1  # past the release, so that the curve ends in a rest
        times = np.arange(self.starts.min(), end_s, _POINT_STEP_S)
        return Curve(times, self.at(times)[0]).points()

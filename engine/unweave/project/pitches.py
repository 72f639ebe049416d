"""Pitches in time: as a curve, or as notes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from unweave.arrays import Array

_MOST_VOICES = 10


def key_hertz(key: Array | float) -> Array:
    return 440 * 2 ** ((np.asarray(key) - 69) / 12)


@dataclass(frozen=True, eq=False)
class Curve:
    """Hertz is zero where there is no pitch, and NaN from where nothing is known."""

    times: Array
    hertz: Array

    @classmethod
    def of(cls, points: Sequence[tuple[float, float | None]]) -> "Curve":
        rows = np.array(points, float).reshape(-1, 2)
        times, hertz = rows[np.argsort(rows[:, 0], kind="stable")].T
        return cls(times, hertz)

    def points(self) -> tuple[tuple[float, float | None], ...]:
        """As `Pitch.points`, without the inside of a rest."""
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
        """``(1, times)``. Two pitched rows are joined by a line; beside any other, the
        nearer holds."""
        after = np.clip(np.searchsorted(self.times, times), 0, len(self.times) - 1)
        before = np.maximum(after - 1, 0)
        gap = self.times[after] - self.times[before]
        progress = np.clip((times - self.times[before]) / np.maximum(gap, 1e-9), 0, 1)
        low, high = self.hertz[before], self.hertz[after]
        held = np.where((progress > 0.5) & (self.times[after] - times < 0.025), high, low)
        hertz = np.where((low > 0) & (high > 0), low + progress * (high - low), held)
        return np.where(
            (times < self.times[0] - 0.05) | (times > self.times[-1] + 0.05), np.nan, hertz
        )[None]


@dataclass(frozen=True, eq=False)
class Bend:
    """From each of ``times`` on, a note is so many ``semitones`` above the pitch of its onset."""

    times: Array
    semitones: Array


@dataclass(frozen=True, eq=False)
class Notes:
    starts: Array
    stops: Array
    hertz: Array
    """At each note's onset."""
    drums: Array
    """Which are hits of a drum kit; their pitch stands for the General MIDI key."""
    bends: Mapping[int, Bend] = field(default_factory=dict)
    """By the index of their note, for those whose pitch moves."""

    @classmethod
    def joined(cls, parts: Sequence["Notes"]) -> "Notes":
        firsts = np.cumsum([0, *(len(part.starts) for part in parts[:-1])]).tolist()
        return cls(
            starts=np.concatenate([part.starts for part in parts]),
            stops=np.concatenate([part.stops for part in parts]),
            hertz=np.concatenate([part.hertz for part in parts]),
            drums=np.concatenate([part.drums for part in parts]),
            bends={
                first + index: bend
                for first, part in zip(firsts, parts, strict=True)
                for index, bend in part.bends.items()
            },
        )

    def retimed(self, moved: Callable[[Array], Array]) -> "Notes":
        """The same notes and bends on another clock."""
        bends = {index: Bend(moved(b.times), b.semitones) for index, b in self.bends.items()}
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
        voices, count = np.zeros((_MOST_VOICES, len(times))), np.zeros(len(times), int)
        sounding = ~self.drums & (self.stops > times[0]) & (self.starts <= times[-1])
        for index in np.flatnonzero(sounding).tolist():
            reach = (self.starts[index] - 0.02, self.stops[index] + 0.04)
            frames = np.arange(*np.searchsorted(times, reach))
            hertz = self.hertz_of(index, times[frames])
            voices[np.minimum(count[frames], _MOST_VOICES - 1), frames] = hertz
            count[frames] += 1
        return voices[: max(count.max(), 1)]

    def points(self) -> tuple[tuple[float, float | None], ...]:
        """One voice of the notes, as `Pitch.points`."""
        times = np.arange(self.starts.min(), self.stops.max() + 0.1, 0.02)
        return Curve(times, self.at(times)[0]).points()

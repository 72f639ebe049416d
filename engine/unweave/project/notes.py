"""Pitches in time: as a curve, or as notes."""

from collections.abc import Sequence
from dataclasses import dataclass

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
class Notes:
    starts: Array
    stops: Array
    hertz: Array
    drums: Array
    """Which are hits of a drum kit; their pitch stands for the General MIDI key."""

    def at(self, times: Array) -> Array:
        """``(voices, times)`` in hertz, zero where a voice rests."""
        voices, count = np.zeros((_MOST_VOICES, len(times))), np.zeros(len(times), int)
        sounding = ~self.drums & (self.stops > times[0]) & (self.starts <= times[-1])
        for start, stop, hertz in zip(
            self.starts[sounding], self.stops[sounding], self.hertz[sounding], strict=True
        ):
            frames = np.arange(*np.searchsorted(times, (start - 0.02, stop + 0.04)))
            voices[np.minimum(count[frames], _MOST_VOICES - 1), frames] = hertz
            count[frames] += 1
        return voices[: max(count.max(), 1)]

    def points(self) -> tuple[tuple[float, float | None], ...]:
        """One voice of the notes, as `Pitch.points`."""
        times = np.arange(self.starts.min(), self.stops.max() + 0.1, 0.02)
        return Curve(times, self.at(times)[0]).points()

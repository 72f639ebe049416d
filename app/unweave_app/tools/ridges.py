"""Partials in the picture on screen: snap to one, follow it, and find its fundamental."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.project import Point

_SNAP_OCTAVES, _STEP_OCTAVES = 0.1, 0.035
_FADED_DB, _CLEAR_DB = 14.0, 8.0
_HIGHEST_NUMBER = 5


class Ridges:
    def __init__(self, times: Array, hertz: Array, level_db: Array) -> None:
        self._times, self._octaves, self._level = times, np.log2(np.maximum(hertz, 1)), level_db

    def along(self, points: Sequence[Point]) -> list[Point]:
        """A traced line, moved onto the peaks under it."""
        times, hertz = np.array(sorted(points)).T
        columns = range(self._column(times[0]), self._column(times[-1]) + 1)
        wanted = np.interp(self._times[columns], times, np.log2(np.maximum(hertz, 1)))
        return [
            self._point(c, self._peak(c, near, _SNAP_OCTAVES)[0])
            for c, near in zip(columns, wanted, strict=True)
        ]

    def through(self, point: Point) -> list[Point]:
        """The partial at a point, both ways until it fades."""
        first = self._column(point[0])
        start, loudest = self._peak(first, np.log2(max(point[1], 1)), _SNAP_OCTAVES)
        found = {first: start}
        for columns in (range(first + 1, len(self._times)), range(first - 1, -1, -1)):
            octave = start
            for column in columns:
                octave, level = self._peak(column, octave, _STEP_OCTAVES)
                if level < loudest - _FADED_DB or abs(octave - start) > 0.25:
                    break
                found[column] = octave
        return [self._point(column, found[column]) for column in sorted(found)]

    def number(self, curve: Sequence[Point]) -> int:
        """Which partial a curve is: the highest number whose lower partials are all there."""
        columns = [self._column(time) for time, _ in curve]
        octaves = np.log2([hertz for _, hertz in curve])

        def level(ratio: float) -> float:
            rows = np.rint(
                np.interp(octaves + np.log2(ratio), self._octaves, range(len(self._octaves)))
            )
            return float(np.median(self._level[rows.astype(int), columns]))

        def present(k: int, number: int) -> bool:
            between = max(level((k + side) / number) for side in (-0.4, 0.4))
            return level(k / number) > max(between + _CLEAR_DB, level(1) - 20)

        numbers = range(_HIGHEST_NUMBER, 1, -1)
        return next(
            (n for n in numbers if all(present(k, n) for k in range(1, n + 2) if k != n)), 1
        )

    def _column(self, time: float) -> int:
        return int(np.abs(self._times - time).argmin())

    def _point(self, column: int, octave: float) -> Point:
        return round(float(self._times[column]), 4), round(float(2**octave), 2)

    def _peak(self, column: int, octave: float, reach: float) -> tuple[float, float]:
        distance = np.abs(self._octaves - octave)
        rows = np.flatnonzero(distance <= max(reach, 2.5 * distance.min()))
        levels = self._level[rows, column]
        weights = 10 ** ((levels - levels.max()) / 2)
        return float(np.average(self._octaves[rows], weights=weights)), float(levels.max())

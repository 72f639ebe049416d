"""Partials in the picture on screen: snap to one, follow it, and find its fundamental."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.project import Point

_SNAP_OCTAVES = 0.1
"""How far from the mouse a peak is looked for."""
_STEP_OCTAVES = 0.035
"""How far a partial may move from one column to the next."""
_DRIFT_OCTAVES = 0.25
"""A partial that has moved so far from where it was clicked is taken for another note."""
_FADED_DB = 14.0
"""A partial ends where it is so far below its level at the click."""
_LEAST_REACH = 2.5
"""A search reaches this many times as far as the nearest row, so that it is never empty."""

# A partial is there if it stands clear of the valleys beside it, and is not too faint.
_CLEAR_DB = 8.0
_VALLEY = 0.4
"""How far to either side of a partial its valleys are, as a share of the fundamental."""
_FAINT_DB = 20
"""Below the partial that was clicked."""
_HIGHEST_NUMBER = 5


class Ridges:
    """The peaks of a spectrogram, ``level_db`` of ``(rows, columns)``.

    ``times`` are the seconds of its columns, and ``hertz`` the frequencies of its rows.
    Within the class, a frequency is counted in octaves above 1 Hz.
    """

    def __init__(self, times: Array, hertz: Array, level_db: Array) -> None:
        self._times = times
        self._octaves = np.log2(np.maximum(hertz, 1))
        self._level = level_db

    def under(self, points: Sequence[Point]) -> list[Point]:
        """The partial that a gesture means: along a traced line, or through a single click."""
        return self.along(points) if len(points) > 1 else self.through(points[0])

    def along(self, points: Sequence[Point]) -> list[Point]:
        """A traced line, moved onto the peaks under it."""
        times, hertz = np.array(sorted(points)).T
        columns = range(self._column(times[0]), self._column(times[-1]) + 1)
        wanted = np.interp(self._times[columns], times, np.log2(np.maximum(hertz, 1)))
        return [
            self._point(column, self._peak(column, near, _SNAP_OCTAVES)[0])
            for column, near in zip(columns, wanted, strict=True)
        ]

    def through(self, point: Point) -> list[Point]:
        """The partial at a point, both ways until it fades."""
        first = self._column(point[0])
        start, start_level = self._peak(first, np.log2(max(point[1], 1)), _SNAP_OCTAVES)
        found = {first: start}
        for columns in (range(first + 1, len(self._times)), range(first - 1, -1, -1)):
            octave = start
            for column in columns:
                octave, level = self._peak(column, octave, _STEP_OCTAVES)
                if level < start_level - _FADED_DB or abs(octave - start) > _DRIFT_OCTAVES:
                    break
                found[column] = octave
        return [self._point(column, found[column]) for column in sorted(found)]

    def partial_number(self, curve: Sequence[Point]) -> int:
        """Which partial a curve is, counting from 1.

        It is the highest number for which the partials below, and the next above, are all there.
        """
        columns = [self._column(time) for time, _ in curve]
        octaves = np.log2([hertz for _, hertz in curve])

        def level(ratio: float) -> float:
            """The median level, in dB, along the curve with its frequencies times ``ratio``."""
            rows = np.rint(
                np.interp(octaves + np.log2(ratio), self._octaves, range(len(self._octaves)))
            )
            return float(np.median(self._level[rows.astype(int), columns]))

        def is_present(partial: int, number: int) -> bool:
            """Whether a partial is there, supposing that the curve is partial ``number``."""
            valleys = max(level((partial + side) / number) for side in (-_VALLEY, _VALLEY))
            return level(partial / number) > max(valleys + _CLEAR_DB, level(1) - _FAINT_DB)

        for number in range(_HIGHEST_NUMBER, 1, -1):
            neighbours = [*range(1, number), number + 1]
            if all(is_present(partial, number) for partial in neighbours):
                return number
        return 1

    def _column(self, time: float) -> int:
        return int(np.abs(self._times - time).argmin())

    def _point(self, column: int, octave: float) -> Point:
        return round(float(self._times[column]), 4), round(float(2**octave), 2)

    def _peak(self, column: int, octave: float, reach: float) -> tuple[float, float]:
        """The octave and the level in dB of a column's peak within ``reach`` octaves.

        The octave is a mean that the loudest rows dominate, so it can lie between two rows.
        """
        distance = np.abs(self._octaves - octave)
        rows = np.flatnonzero(distance <= max(reach, _LEAST_REACH * distance.min()))
        levels = self._level[rows, column]
        weights = 10 ** ((levels - levels.max()) / 2)
        return float(np.average(self._octaves[rows], weights=weights)), float(levels.max())

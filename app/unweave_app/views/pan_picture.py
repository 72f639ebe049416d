"""The pan map's pictures, and where on them a click lands."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio import Recording
from unweave.project import Position
from unweave.runtime import Step, Steps
from unweave_app.document.viewport import LOWEST_HZ, Region

_SNAP_PAN = 0.07
_SHORT_MS = 1.25


@dataclass(frozen=True, eq=False)
class PanPicture:
    pans: Array
    profile: Array
    top_hz: float
    by_frequency: Array
    delays_ms: Array
    by_delay: Array
    """From -1 to 1; negative in opposite phase."""

    def ridge_near(self, pan: float, delay_ms: float | None = None) -> Position:
        """The top of the ridge at a point, if there is one. Without a delay, the ridge's own."""
        columns = np.flatnonzero(np.abs(self.pans - pan) <= _SNAP_PAN)
        rows = np.arange(len(self.delays_ms))
        if delay_ms is None:
            strength = self.profile[columns]
        else:
            rows = np.flatnonzero(np.abs(self.delays_ms - delay_ms) <= 0.06 * self.delays_ms[-1])
            strength = np.abs(self.by_delay[rows][:, columns]).max(axis=0, initial=0)
        column = columns[strength.argmax()]
        on_a_slope = column in (columns[0], columns[-1]) and 0 < column < len(self.pans) - 1
        if on_a_slope or not strength.max() > 0:
            return Position(round(pan, 3), round(delay_ms or 0.0, 3))
        line, zero = self.by_delay[:, column], len(self.delays_ms) // 2
        row = rows[np.abs(line[rows]).argmax()]
        if line[row] < 0 and line[rows].max() > -0.8 * line[row]:
            row = rows[line[rows].argmax()]
        if (zero in rows and abs(line[zero]) > 0.8 * abs(line[row])) or abs(
            self.pans[column]
        ) > 0.97:
            row = zero
        delay = round(float(self.delays_ms[row]), 3)
        inverted = bool(line[row] < 0 and abs(self.pans[column]) <= 0.97)
        return Position(round(float(self.pans[column]), 3), delay, inverted=inverted)


def draw_pans(
    recording: Recording, pair: tuple[int, int], region: Region | None
) -> Steps[PanPicture]:
    yield Step(0)
    from unweave.spatial import (
        MOST_DELAY_MS,
        PANS,
        measure_directions,
        pan_by_delay,
        pan_by_frequency,
        pan_profile,
    )

    if region:
        points = yield from measure_directions(recording, pair, time=region.time, hertz=region.hz)
    else:
        points = yield from measure_directions(recording, pair)
    top_hz = min(max(recording.sample_rate / 2, 100), 20_000 if region else 12_000)
    delays, by_delay = pan_by_delay(points, points.weight, MOST_DELAY_MS)
    by_delay /= np.abs(by_delay).max() + TINY
    reach = np.abs(delays[np.abs(by_delay).max(axis=1) > 0.5]).max(initial=0)
    shown = np.abs(delays) <= max(_SHORT_MS, 1.3 * reach)
    by_frequency = pan_by_frequency(points, LOWEST_HZ, top_hz, 160)
    return PanPicture(
        PANS,
        pan_profile(points),
        top_hz,
        by_frequency,
        delays[shown],
        by_delay[shown],
    )

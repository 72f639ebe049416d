"""The pan map's pictures, and where on them a click lands."""

from dataclasses import dataclass

import numpy as np

from unweave import spatial
from unweave.arrays import TINY, Array
from unweave.audio import Recording
from unweave.project import Position
from unweave.runtime import Step, Steps
from unweave_app.document.viewport import LOWEST_HZ, Region

_SNAP_PAN = 0.07
_SNAP_DELAY_SHARE = 0.06
"""How far a click looks for a ridge, as a share of the longest delay that is shown."""
_NEARLY_AS_STRONG = 0.8
"""A plainer reading (in phase, or without delay) wins if it has this share of the best peak."""
_HARD_PAN = 0.97
"""Beyond this, one channel is nearly silent, so delay and phase mean nothing."""

_FREQUENCY_ROWS = 160
_TOP_HZ = 12_000
_TOP_HZ_OF_A_REGION = 20_000
_SHORT_MS = 1.25
"""The delay axis reaches at least so far to either side."""
_STRONG_CORRELATION = 0.5
_DELAY_MARGIN = 1.3
"""The delay axis reaches this many times as far as the furthest strong correlation."""


@dataclass(frozen=True, eq=False)
class PanPicture:
    """Where a recording's sound comes from."""

    pans: Array
    """``(pans,)``: the centre of each column, from -1 (left) to 1 (right)."""
    profile: Array
    """``(pans,)``: how much sound each pan holds, with a peak of one."""
    top_hz: float
    by_frequency: Array
    """``(rows, pans)`` from 0 to 1, on a logarithmic axis from ``LOWEST_HZ`` to ``top_hz``."""
    delays_ms: Array
    """``(delays,)``, rising, with zero in the middle."""
    by_delay: Array
    """``(delays, pans)``: the channels' correlation, from -1 to 1; negative in opposite phase."""

    def ridge_near(self, pan: float, delay_ms: float | None = None) -> Position:
        """The top of the ridge near a point, or the point itself if there is none.

        Without ``delay_ms``, the ridge is found by its pan, and may have any delay.
        """
        columns = np.flatnonzero(np.abs(self.pans - pan) <= _SNAP_PAN)
        if delay_ms is None:
            rows = np.arange(len(self.delays_ms))
            strength = self.profile[columns]
        else:
            reach_ms = _SNAP_DELAY_SHARE * self.delays_ms[-1]
            rows = np.flatnonzero(np.abs(self.delays_ms - delay_ms) <= reach_ms)
            strength = np.abs(self.by_delay[rows][:, columns]).max(axis=0, initial=0)
        column = columns[strength.argmax()]
        on_a_slope = column in (columns[0], columns[-1]) and 0 < column < len(self.pans) - 1
        if on_a_slope or not strength.max() > 0:
            return Position(round(pan, 3), round(delay_ms or 0.0, 3))
        return self._position_in(column, rows)

    def _position_in(self, column: int, rows: Array) -> Position:
        """The position at a column's pan, with the likeliest delay and phase among ``rows``."""
        correlation = self.by_delay[:, column]
        no_delay = len(self.delays_ms) // 2
        row = rows[np.abs(correlation[rows]).argmax()]
        rival = _NEARLY_AS_STRONG * abs(correlation[row])
        if correlation[row] < 0 and correlation[rows].max() > rival:
            row = rows[correlation[rows].argmax()]
            rival = _NEARLY_AS_STRONG * abs(correlation[row])
        hard_panned = abs(self.pans[column]) > _HARD_PAN
        if hard_panned or (no_delay in rows and abs(correlation[no_delay]) > rival):
            row = no_delay
        return Position(
            round(float(self.pans[column]), 3),
            round(float(self.delays_ms[row]), 3),
            inverted=bool(correlation[row] < 0 and not hard_panned),
        )


def draw_pans(
    recording: Recording, pair: tuple[int, int], region: Region | None
) -> Steps[PanPicture]:
    """The pictures for a pair of channels, counted from 0, within a region or throughout."""
    yield Step(0)
    if region:
        points = yield from spatial.measure_directions(
            recording, pair, time=region.time, hertz=region.hz
        )
    else:
        points = yield from spatial.measure_directions(recording, pair)
    nyquist_hz = max(recording.sample_rate / 2, 100)
    top_hz = min(nyquist_hz, _TOP_HZ_OF_A_REGION if region else _TOP_HZ)
    delays_ms, by_delay = spatial.pan_by_delay(points, points.weight, spatial.MOST_DELAY_MS)
    by_delay /= np.abs(by_delay).max() + TINY
    shown = _worth_showing(delays_ms, by_delay)
    return PanPicture(
        pans=spatial.PANS,
        profile=spatial.pan_profile(points),
        top_hz=top_hz,
        by_frequency=spatial.pan_by_frequency(points, LOWEST_HZ, top_hz, _FREQUENCY_ROWS),
        delays_ms=delays_ms[shown],
        by_delay=by_delay[shown],
    )


def _worth_showing(delays_ms: Array, by_delay: Array) -> Array:
    """``(delays,)`` of bool: the short delays, and as many more as hold strong correlations."""
    is_strong = np.abs(by_delay).max(axis=1) > _STRONG_CORRELATION
    furthest_ms = np.abs(delays_ms[is_strong]).max(initial=0)
    return np.abs(delays_ms) <= max(_SHORT_MS, _DELAY_MARGIN * furthest_ms)

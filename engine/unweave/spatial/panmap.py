"""Maps of where sound comes from: pan by frequency, and pan by delay."""

import numpy as np
import scipy.fft

from unweave.arrays import TINY, Array
from unweave.spatial.directions import Directions

PANS = np.linspace(-1, 1, 181)
"""The centre of each column; half a degree apart."""
_STEPS_IN_A_SAMPLE = 2


def _columns(points: Directions) -> Array:
    return np.asarray(np.rint((points.pan + 1) / 2 * (len(PANS) - 1)).astype(np.intp))


def _blurred(values: Array, passes: int, axis: int = -1) -> Array:
    values = np.moveaxis(values, axis, -1)
    for _ in range(passes):
        edged = np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
        values = (edged[..., :-2] + 2 * values + edged[..., 2:]) / 4
    return np.moveaxis(values, -1, axis)


def pan_profile(points: Directions) -> Array:
    """How much sound each pan holds, with a peak of one."""
    profile = _blurred(np.bincount(_columns(points), points.weight, len(PANS)), 2)
    return np.asarray(profile / (profile.max() + TINY))


def pan_by_frequency(points: Directions, low_hz: float, high_hz: float, rows: int) -> Array:
    """``(rows, pans)`` from 0 to 1, on a logarithmic frequency axis.

    Rows are mostly levelled, so that a source's ridge shows at every frequency that it reaches.
    """
    hertz = np.geomspace(low_hz, high_hz, rows + 1)
    count = int(high_hz / points.bin_hz) + 2
    cells = np.minimum(points.bins, count - 1) * len(PANS) + _columns(points)
    by_bin = np.bincount(cells, points.weight, count * len(PANS)).reshape(count, -1)
    running = np.concatenate([np.zeros((1, len(PANS))), by_bin.cumsum(axis=0)])
    place = hertz / points.bin_hz + 0.5
    lower = place.astype(int)
    at_edges = running[lower] + (place - lower)[:, None] * by_bin[lower]
    image = _blurred(_blurred(np.maximum(np.diff(at_edges, axis=0), 0), 3), 4, axis=0)
    peaks = image.max(axis=1, keepdims=True)
    image /= (peaks + 0.02 * peaks.max()) ** 0.8 + TINY
    return np.asarray(image / (image.max() + TINY))


def pan_by_delay(points: Directions, weight: Array, most_ms: float) -> tuple[Array, Array]:
    """The delays in ms, and ``(delays, pans)``: the cross-correlation of the points at each pan.

    A source in opposite phase shows as a negative peak.
    """
    count = int(points.bins.max(initial=1)) + 1
    cells = _columns(points) * count + points.bins
    parts = (
        np.bincount(cells, weight * f(points.phase), count * len(PANS)) for f in (np.cos, np.sin)
    )
    spectrum = (next(parts) - 1j * next(parts)).reshape(len(PANS), count).astype(np.complex64)
    size = scipy.fft.next_fast_len(2 * _STEPS_IN_A_SAMPLE * max(count, 512), real=True)
    step_ms = 1000 / (size * points.bin_hz)
    lags = np.arange(-int(most_ms / step_ms), int(most_ms / step_ms) + 1)
    return lags * step_ms, _blurred(scipy.fft.irfft(spectrum, size)[:, lags].T, 4) * (size / 2)

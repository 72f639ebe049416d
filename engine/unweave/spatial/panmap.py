"""Maps of where sound comes from: pan by frequency, and pan by delay."""

import numpy as np
import scipy.fft

from unweave.arrays import TINY, Array
from unweave.spatial.directions import Directions

PANS = np.linspace(-1, 1, 181)
"""The centre of each column; half a degree apart."""

_LEVELLING = 0.8
"""The power of its peak by which a row is divided. At one, all rows would be equally bright."""
_FAINT_ROW = 0.02
"""The share of the highest peak under which a row stays faint."""
_DELAY_OVERSAMPLING = 2
"""Delays in a sample, at the rate that just holds the highest of the points."""
_LEAST_BINS = 512
"""The fewest bins, which keeps the delays fine when all the points are low."""


def pan_profile(points: Directions) -> Array:
    """``(pans,)``: how much sound each pan holds, with a peak of one."""
    totals = np.bincount(_columns(points), points.weight, minlength=len(PANS))
    profile = _blurred(totals, passes=2)
    return np.asarray(profile / (profile.max() + TINY))


def pan_by_frequency(points: Directions, low_hz: float, high_hz: float, rows: int) -> Array:
    """A ``(rows, pans)`` map from 0 to 1, on a logarithmic frequency axis that rises with the row.

    Rows are mostly levelled, so that a source's ridge shows at every frequency that it reaches.
    """
    image = _weight_between(points, edges_hz=np.geomspace(low_hz, high_hz, rows + 1))
    image = _blurred(image, passes=3, axis=1)
    image = _blurred(image, passes=4, axis=0)
    peaks = image.max(axis=1, keepdims=True)
    image /= (peaks + _FAINT_ROW * peaks.max()) ** _LEVELLING + TINY
    return np.asarray(image / (image.max() + TINY))


def pan_by_delay(points: Directions, weight: Array, most_ms: float) -> tuple[Array, Array]:
    """The delays in ms, and ``(delays, pans)``: the cross-correlation of the points at each pan.

    The middle row has no delay. A source in opposite phase shows as a negative peak.
    """
    bins = int(points.bins.max(initial=1)) + 1
    cells = _columns(points) * bins + points.bins
    real = np.bincount(cells, weight * points.phase_cosine, minlength=bins * len(PANS))
    imag = np.bincount(cells, weight * np.sin(points.phase), minlength=bins * len(PANS))
    cross_spectra = np.empty((len(PANS), bins), np.complex64)
    cross_spectra.real = real.reshape(cross_spectra.shape)
    cross_spectra.imag = -imag.reshape(cross_spectra.shape)

    size = scipy.fft.next_fast_len(2 * _DELAY_OVERSAMPLING * max(bins, _LEAST_BINS), real=True)
    step_ms = 1000 / (size * points.bin_hz)
    most_lag = int(most_ms / step_ms)
    lags = np.arange(-most_lag, most_lag + 1)
    correlation = scipy.fft.irfft(cross_spectra, size)[:, lags].T
    return lags * step_ms, _blurred(correlation, passes=4) * (size / 2)


def _weight_between(points: Directions, edges_hz: Array) -> Array:
    """``(edges - 1, pans)``: the weight between each two edges, a bin's being spread over it."""
    bins = int(edges_hz[-1] / points.bin_hz) + 2
    cells = np.minimum(points.bins, bins - 1) * len(PANS) + _columns(points)
    by_bin = np.bincount(cells, points.weight, minlength=bins * len(PANS)).reshape(bins, -1)
    below_bin = np.concatenate([np.zeros((1, len(PANS))), by_bin.cumsum(axis=0)])
    edges = edges_hz / points.bin_hz + 0.5  # in bins, from the lower end of the first
    whole_bins = edges.astype(int)
    below_edge = below_bin[whole_bins] + (edges - whole_bins)[:, None] * by_bin[whole_bins]
    return np.maximum(np.diff(below_edge, axis=0), 0)


def _columns(points: Directions) -> Array:
    """The index in `PANS` that is nearest to each point."""
    return np.asarray(np.rint((points.pan + 1) / 2 * (len(PANS) - 1)).astype(np.intp))


def _blurred(values: Array, *, passes: int, axis: int = -1) -> Array:
    """A binomial blur along one axis, with a variance of ``passes / 2`` cells squared."""
    values = np.moveaxis(values, axis, -1)
    for _ in range(passes):
        extended = np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
        values = (extended[..., :-2] + 2 * values + extended[..., 2:]) / 4
    return np.moveaxis(values, -1, axis)

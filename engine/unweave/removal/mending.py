"""Mending a few milliseconds of one channel from the waveform around them.

The sound is autoregressive, and the click is noise whose variance changes from sample to sample.
With an infinite variance, this is least-squares interpolation, which gives the first estimate. A
finite one keeps what the samples under a weak click still say of the sound. The two models and the
click are estimated in turn.
"""

import numpy as np
import scipy.linalg
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array, padded
from unweave.removal.prediction import autocorrelation_of, error_filter

_CONTEXT_S = 0.06
_ORDER_S = 0.012
_MOST_ORDER = 600
_FLOOR = 1e-7
_ROUNDS = 5
_VARIANCE_S = 0.0001


def click_in(samples: Array, gap: slice, sample_rate: int) -> Array:
    """What to subtract from ``samples[gap]``, for ``(frames,)`` samples."""
    context = round(_CONTEXT_S * sample_rate)
    order = min(round(_ORDER_S * sample_rate), _MOST_ORDER)
    length = gap.stop - gap.start
    heard = padded(samples, gap.start - context, length + 2 * context, np.float64)
    inside = slice(context, context + length)
    near = slice(context - 2 * order, inside.stop + order)
    mended = heard.copy()
    mended[inside] = np.linspace(heard[context - 1], heard[inside.stop], length + 2)[1:-1]
    variance = np.full(length, np.inf)
    width = max(round(_VARIANCE_S * sample_rate) | 1, 3)
    for _ in range(_ROUNDS):
        taps = error_filter(autocorrelation_of(mended, order), _FLOOR)
        innovation = np.mean(np.convolve(mended[near], taps, "valid") ** 2)
        click = most_likely_click(heard, inside, taps, innovation / variance)
        mended[inside] = heard[inside] - click
        variance = np.abs(uniform_filter1d(click**2, width)) + TINY
    return click


def most_likely_click(heard: Array, gap: slice, taps: Array, penalty: Array) -> Array:
    """The ``c`` in the gap that minimises ``|taps * (heard - c)|² + sum(penalty c²)``."""
    order = len(taps) - 1
    kernel = np.correlate(taps, taps, "full")
    right = np.convolve(heard[gap.start - order : gap.stop + order], kernel, "valid")
    bands = np.repeat(kernel[order:][: len(right), None], len(right), axis=1)
    bands[0] += penalty + 1e-10 * kernel[order]
    factor = scipy.linalg.cholesky_banded(bands, lower=True, check_finite=False)
    return scipy.linalg.cho_solve_banded((factor, True), right, check_finite=False)

"""Linear prediction: the autoregressive model of a sound, which whitens it."""

import numpy as np
import scipy.fft
import scipy.linalg

from unweave.arrays import TINY, Array


def error_filter(autocorrelation: Array, floor: float) -> Array:
    """The ``(order + 1,)`` filter that gives the prediction error, by the Yule-Walker equations.

    White noise with ``floor`` times the power is added, so that an empty band is not amplified.
    """
    column = autocorrelation[:-1] / (autocorrelation[0] + TINY)
    column[0] = 1 + floor
    right = autocorrelation[1:] / (autocorrelation[0] + TINY)
    return np.concatenate([[1.0], -scipy.linalg.solve_toeplitz(column, right, check_finite=False)])


def autocorrelation_of(samples: Array, order: int) -> Array:
    """The ``(order + 1,)`` autocorrelation of ``(frames,)`` samples under a Hann window."""
    size = scipy.fft.next_fast_len(len(samples) + order + 1, real=True)
    spectrum = scipy.fft.rfft(samples * np.hanning(len(samples)), size)
    return scipy.fft.irfft(np.abs(spectrum) ** 2, size)[: order + 1]

"""The M-step for the mixing filters: the Toeplitz system of eq. 27, for all sources at once."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
import scipy.fft

from unweave.arrays import Array
from unweave.methods.convolutive.conjugate import conjugate_gradients
from unweave.methods.convolutive.mixer import Mixer
from unweave.runtime.threads import parallel_map


def improved_filters(
    mixer: Mixer,
    sources: Sequence[Array],
    error: Array,
    doubt: Array,
    free: Sequence[int],
    steps: int,
) -> Array:
    """``sources`` and ``error`` are spectra. ``doubt`` is ``(sources, taps)``: the autocorrelation
    that each source's posterior variance adds. Only the ``free`` sources' filters change."""
    channels, taps = mixer.filters.shape[1:]
    size, lags = scipy.fft.next_fast_len(2 * taps, real=True), np.arange(1 - taps, taps)
    pairs = list(combinations_with_replacement(range(len(free)), 2))
    conjugates = [sources[j].conj() for j in free]
    table, variance = np.zeros((len(free), len(free), size)), np.zeros((len(free), size))
    correlations = parallel_map(
        lambda pair: mixer.signal(conjugates[pair[0]] * sources[free[pair[1]]])[lags], pairs
    )
    for (a, b), correlation in zip(pairs, correlations, strict=True):
        table[a, b, lags], table[b, a, -lags] = correlation, correlation
    variance[:, lags] = doubt[free][:, np.abs(lags)]
    table[range(len(free)), range(len(free))] += variance
    system = scipy.fft.rfft(table)
    taper = np.zeros(size)
    taper[lags] = 1 - np.abs(lags) / taps  # this keeps the circulant approximation positive
    rough = scipy.fft.rfft(table * taper).transpose(2, 0, 1)
    ridge = 1e-7 * np.einsum("fjj->j", rough).real / len(rough) + 1e-30
    inverse = np.linalg.inv(rough + np.diag(ridge)).transpose(1, 2, 0)

    def through(matrices: Array, x: Array) -> Array:
        return scipy.fft.irfft((matrices * scipy.fft.rfft(x, size)).sum(axis=1), size)[:, :taps]

    def solve(channel: int) -> Array:
        x = mixer.filters[free, channel].astype(np.float64)
        residual = np.array(
            [mixer.signal(own * error[channel])[:taps] for own in conjugates], np.float64
        )
        residual -= scipy.fft.irfft(scipy.fft.rfft(variance) * scipy.fft.rfft(x, size), size)[
            :, :taps
        ]
        list(
            conjugate_gradients(
                lambda d: through(system, d), lambda r: through(inverse, r), x, residual, steps
            )
        )
        return x

    filters = mixer.filters.copy()
    filters[free] = np.stack(parallel_map(solve, range(channels)), axis=1)
    return filters

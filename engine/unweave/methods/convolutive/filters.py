"""The M-step for the mixing filters: the Toeplitz system of eq. 27, for all sources at once.

    [T{r_ss} + T{sum_fn gamma_fn r_psipsi}] a_ij = r_se

``T{r}`` is the Toeplitz matrix of a correlation. The paper solves for one source's filter with the
others held. Here the sources' cross-correlations fill the blocks off the diagonal. Each block is
embedded in a circulant matrix, so that a product is a pair of FFTs.
"""

from collections.abc import Sequence
from functools import partial
from itertools import combinations_with_replacement

import numpy as np
import scipy.fft

from unweave.arrays import TINY, Array
from unweave.methods.convolutive.conjugate import conjugate_gradients
from unweave.methods.convolutive.mixer import Mixer
from unweave.runtime.threads import parallel_map

_PRECONDITIONER_RIDGE = 1e-7
"""A ridge, against a source's mean power, that bounds the inverse where the source has none."""


def improved_filters(
    mixer: Mixer,
    sources: Sequence[Array],
    error: Array,
    variance_correlations: Array,
    free: Sequence[int],
    steps: int,
) -> Array:
    """``(sources, channels, taps)``: the mixer's filters after ``steps`` of conjugate gradients.

    ``sources`` and ``error``, the mixture less all images, are the mixer's spectra.
    ``variance_correlations`` is ``(sources, taps)``: ``sum_fn gamma_fn r_psipsi`` from lag zero on.
    Only the filters of the sources listed in ``free`` change.
    """
    channels, taps = mixer.filters.shape[1:]
    size = scipy.fft.next_fast_len(2 * taps, real=True)
    lags = np.arange(1 - taps, taps)
    diagonal = range(len(free))

    spectra = [sources[j] for j in free]
    conjugates = [spectrum.conj() for spectrum in spectra]
    variance_term = np.zeros((len(free), size))
    variance_term[:, lags] = variance_correlations[free][:, np.abs(lags)]
    correlations = _cross_correlations(mixer, conjugates, spectra, lags, size)
    correlations[diagonal, diagonal] += variance_term
    apply = partial(_circulant_product, scipy.fft.rfft(correlations), size)
    precondition = partial(_circulant_product, _preconditioner(correlations, taps), size)

    def solve(channel: int) -> Array:
        filters = mixer.filters[free, channel].astype(np.float64)
        # r_se - T{r_ss} a is the correlation of each source with the error.
        with_error = [mixer.signal(conjugate * error[channel])[:taps] for conjugate in conjugates]
        residual = np.array(with_error, np.float64)
        shrinkage = scipy.fft.rfft(variance_term) * scipy.fft.rfft(filters, size)
        residual -= scipy.fft.irfft(shrinkage, size)[:, :taps]
        for _ in conjugate_gradients(apply, precondition, filters, residual, steps):
            pass
        return filters

    improved = mixer.filters.copy()
    improved[free] = np.stack(parallel_map(solve, range(channels)), axis=1)
    return improved


def _cross_correlations(
    mixer: Mixer, conjugates: Sequence[Array], spectra: Sequence[Array], lags: Array, size: int
) -> Array:
    """``(sources, sources, size)``: r_ss at these lags, with the negative ones at the end."""

    def correlate(pair: tuple[int, ...]) -> Array:
        first, second = pair
        return mixer.signal(conjugates[first] * spectra[second])[lags]

    pairs = list(combinations_with_replacement(range(len(spectra)), 2))
    correlations = np.zeros((len(spectra), len(spectra), size))
    for (first, second), correlation in zip(pairs, parallel_map(correlate, pairs), strict=True):
        correlations[first, second, lags] = correlation
        correlations[second, first, -lags] = correlation
    return correlations


def _preconditioner(correlations: Array, taps: int) -> Array:
    """``(sources, sources, frequencies)``: the inverse of a circulant matrix near the system's."""
    lags = np.arange(1 - taps, taps)
    taper = np.zeros(correlations.shape[-1])
    taper[lags] = 1 - np.abs(lags) / taps  # a triangle keeps the approximation positive
    cross_spectra = scipy.fft.rfft(correlations * taper).transpose(2, 0, 1)
    powers = np.einsum("fjj->j", cross_spectra).real
    ridge = _PRECONDITIONER_RIDGE * powers / len(cross_spectra) + TINY
    return np.linalg.inv(cross_spectra + np.diag(ridge)).transpose(1, 2, 0)


def _circulant_product(blocks: Array, size: int, filters: Array) -> Array:
    """``(sources, sources, frequencies)`` circulant blocks times ``(sources, taps)`` filters."""
    spectra = (blocks * scipy.fft.rfft(filters, size)).sum(axis=1)
    return scipy.fft.irfft(spectra, size)[:, : filters.shape[1]]

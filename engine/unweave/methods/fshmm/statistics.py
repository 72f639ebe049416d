"""The sums over factorial states that both of the paper's algorithms need.

``terms[n, s]`` is the variance that state ``s`` of some chain adds in frame ``n``, and
``table[q]`` lists the terms of factorial state ``q``. All components that have a single state
are summed into term zero, so they cost no more than plain NMF.
"""

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel

_NEGLIGIBLE = -16.0
"""A log posterior this far under the best that shares a state with it is skipped."""


def log_likelihoods(observed: Array, weight: Array, terms: Array, table: Array) -> Array:
    """``(frames, factorial states)``, up to a constant, for ``(frames, bands)`` power."""
    variances = np.empty((len(terms), len(table), terms.shape[2]), np.float32)
    fits = np.empty(variances.shape[:2])
    _variances(observed, weight, terms, table, variances, fits)
    return -(fits + np.log(variances, out=variances) @ weight)


@kernel
def _sum_terms(terms: Array, chosen: Array, out: Array) -> None:
    first = terms[chosen[0]]
    for f in range(len(out)):
        out[f] = first[f]
    for s in chosen[1:]:
        term = terms[s]
        for f in range(len(out)):
            out[f] += term[f]


@kernel
def _variances(
    observed: Array, weight: Array, terms: Array, table: Array, out: Array, fits: Array
) -> None:
    for n in range(len(terms)):
        power = observed[n]
        for q in range(len(table)):
            variance, fit = out[n, q], np.float32(0)
            _sum_terms(terms[n], table[q], variance)
            for f in range(len(power)):
                fit += weight[f] * power[f] / variance[f]
            fits[n, q] = fit


@kernel
def expectations(
    observed: Array, terms: Array, table: Array, posterior: Array, out: Array, occupancy: Array
) -> None:
    """``out[0]`` gets ``v / sigma^2`` and ``out[1]`` gets ``1 / sigma``, expected given each state.

    These are the paper's angle brackets, divided by the state's own probability, which goes to
    ``occupancy``. So even a state that is nearly ruled out keeps learning its gain.
    """
    frames, count, bands = terms.shape
    best, totals, inverse = np.empty(count), np.empty(count), np.empty(bands, np.float32)
    for n in range(frames):
        power = observed[n]
        for s in range(count):
            best[s], totals[s] = -1e300, 0.0
            for f in range(bands):
                out[0, n, s, f], out[1, n, s, f] = 0, 0
        for q in range(len(table)):
            for s in table[q]:
                best[s] = max(best[s], posterior[n, q])
        for q in range(len(table)):
            ready = False
            for s in table[q]:
                if posterior[n, q] - best[s] > _NEGLIGIBLE:
                    if not ready:
                        _sum_terms(terms[n], table[q], inverse)
                        for f in range(bands):
                            inverse[f] = np.float32(1) / inverse[f]
                        ready = True
                    chance, falls, rises = (
                        np.float32(np.exp(posterior[n, q] - best[s])),
                        out[0, n, s],
                        out[1, n, s],
                    )
                    totals[s] += chance
                    for f in range(bands):
                        falls[f] += chance * power[f] * inverse[f] * inverse[f]
                        rises[f] += chance * inverse[f]
        for s in range(count):
            occupancy[n, s] = totals[s] * np.exp(max(best[s], -60.0))
            scale, falls, rises = np.float32(1 / totals[s]), out[0, n, s], out[1, n, s]
            for f in range(bands):
                falls[f] *= scale
                rises[f] *= scale

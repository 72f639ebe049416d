"""The sums over factorial states that both of the paper's algorithms need.

``observed`` is the ``(frames, bands)`` power v. ``terms`` is ``(frames, terms, bands)``:
``terms[n, s]`` is the variance that state ``s`` of some chain adds in frame ``n``. All components
that have a single state are summed into term zero, so they cost no more than plain NMF.
``state_terms[q]`` lists the terms of factorial state ``q``, whose sum is its variance WH.
"""

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel

_NEGLIGIBLE = -16.0
"""How far under the best that shares a state with it a log posterior is skipped: it would be about
the rounding error of float32."""
_LEAST_LOG_OCCUPANCY = -60.0
"""A floor that keeps the occupancy, which is a divisor, above zero in float32."""


def log_likelihoods(observed: Array, weight: Array, terms: Array, state_terms: Array) -> Array:
    """``(frames, factorial states)``: ``-sum_f weight_f (v / WH + log WH)``."""
    variances = np.empty((len(terms), len(state_terms), terms.shape[2]), np.float32)
    ratio_sums = np.empty(variances.shape[:2])
    _variances_and_ratios(observed, weight, terms, state_terms, variances, ratio_sums)
    return -(ratio_sums + np.log(variances, out=variances) @ weight)


@kernel
def _sum_terms(terms: Array, chosen: Array, out: Array) -> None:
    """``out = terms[chosen].sum(axis=0)`` for one frame, without a temporary array."""
    first = terms[chosen[0]]
    for f in range(len(out)):
        out[f] = first[f]
    for s in chosen[1:]:
        term = terms[s]
        for f in range(len(out)):
            out[f] += term[f]


@kernel
def _variances_and_ratios(
    observed: Array,
    weight: Array,
    terms: Array,
    state_terms: Array,
    variances: Array,
    ratio_sums: Array,
) -> None:
    """Write WH to ``variances[n, q]``, and ``v / WH``'s weighted sum to ``ratio_sums[n, q]``."""
    for n in range(len(terms)):
        power = observed[n]
        for q in range(len(state_terms)):
            variance = variances[n, q]
            ratio_sum = np.float32(0)
            _sum_terms(terms[n], state_terms[q], variance)
            for f in range(len(power)):
                ratio_sum += weight[f] * power[f] / variance[f]
            ratio_sums[n, q] = ratio_sum


@kernel
def expectations(
    observed: Array,
    terms: Array,
    state_terms: Array,
    log_posterior: Array,
    out: Array,
    occupancy: Array,
) -> None:
    """Write ``v / WH^2`` to ``out[0]`` and ``1 / WH`` to ``out[1]``, expected given each state.

    Each has the shape of ``terms``. They are the angle brackets of section 3.2, divided by the
    state's probability, which goes to ``(frames, terms)`` ``occupancy``. So even a state that is
    nearly ruled out keeps learning its gain.
    """
    frames, count, bands = terms.shape
    best = np.empty(count)  # for each term, the highest log posterior of a state that has it
    totals = np.empty(count)
    inverse = np.empty(bands, np.float32)
    for n in range(frames):
        power = observed[n]
        for s in range(count):
            best[s] = -1e300  # kernels are compiled on the promise that nothing is infinite
            totals[s] = 0.0
            for f in range(bands):
                out[0, n, s, f] = 0
                out[1, n, s, f] = 0
        for q in range(len(state_terms)):
            for s in state_terms[q]:
                best[s] = max(best[s], log_posterior[n, q])

        for q in range(len(state_terms)):
            has_inverse = False
            for s in state_terms[q]:
                if log_posterior[n, q] - best[s] > _NEGLIGIBLE:
                    if not has_inverse:
                        _sum_terms(terms[n], state_terms[q], inverse)
                        for f in range(bands):
                            inverse[f] = np.float32(1) / inverse[f]
                        has_inverse = True
                    probability = np.float32(np.exp(log_posterior[n, q] - best[s]))
                    numerator = out[0, n, s]
                    denominator = out[1, n, s]
                    totals[s] += probability
                    for f in range(bands):
                        numerator[f] += probability * power[f] * inverse[f] * inverse[f]
                        denominator[f] += probability * inverse[f]

        for s in range(count):
            occupancy[n, s] = totals[s] * np.exp(max(best[s], _LEAST_LOG_OCCUPANCY))
            scale = np.float32(1 / totals[s])
            numerator = out[0, n, s]
            denominator = out[1, n, s]
            for f in range(bands):
                numerator[f] *= scale
                denominator[f] *= scale

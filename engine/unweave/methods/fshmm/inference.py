"""Forward-backward over the factorial states, one chain's transitions at a time.

A factorial state is a number whose digits are the chains' states, the last chain fastest. A chain's
``stride`` is the place value of its digit.
"""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel

_LEAST_LOG_LIKELIHOOD = -500
"""A floor, against the frame's best state. Its exponential is still well within float64."""
_NO_CHAIN = -1


def forward_backward(
    scores: Array, transitions: Sequence[Array]
) -> tuple[Array, list[Array], float]:
    """The log posterior, each chain's expected transition counts, and the log-likelihood.

    ``scores`` are log-likelihoods, ``(frames, factorial states)`` like the posterior. Each chain's
    transitions and counts are ``(from, to)``. The first frame's prior is uniform.
    """
    sizes = np.array([len(matrix) for matrix in transitions], np.int64)
    matrices = np.zeros((len(sizes), sizes.max(), sizes.max()))
    for chain, size in enumerate(sizes):
        matrices[chain, :size, :size] = transitions[chain]

    peaks = scores.max(axis=1, keepdims=True)
    relative = scores - peaks
    likelihoods = np.exp(np.maximum(relative, _LEAST_LOG_LIKELIHOOD))
    context = np.empty_like(relative)
    scales = np.empty(len(scores))
    counts = np.zeros_like(matrices)
    _both_passes(likelihoods, matrices, sizes, context, scales, counts)

    log_posterior = relative + np.log(context) - np.log(scales)[:, None]
    chain_counts = [counts[chain, :size, :size] for chain, size in enumerate(sizes)]
    return log_posterior, chain_counts, float(peaks.sum() + np.log(scales).sum())


@kernel
def _propagate(values: Array, matrices: Array, sizes: Array, forward: bool, skipped: int) -> Array:
    """``(factorial states,)`` values one frame later, or earlier, by all chains but ``skipped``."""
    stride = len(values)
    for chain in range(len(sizes)):
        size = sizes[chain]
        matrix = matrices[chain]
        stride //= size
        if chain != skipped and size > 1:
            moved = np.zeros_like(values)
            for outer in range(0, len(values), size * stride):
                for i in range(size):
                    for j in range(size):
                        weight = matrix[i, j] if forward else matrix[j, i]
                        for inner in range(stride):
                            moved[outer + j * stride + inner] += (
                                weight * values[outer + i * stride + inner]
                            )
            values = moved
    return values


@kernel
def _both_passes(
    likelihoods: Array, matrices: Array, sizes: Array, context: Array, scales: Array, counts: Array
) -> None:
    """The scaled alpha and beta recursions, which fill the last three arguments.

    ``context[n, q]`` gets the prediction of state ``q`` from the past, times beta: the posterior
    without frame ``n``'s likelihood. ``scales[n]`` gets the likelihood of frame ``n`` given the
    past. The expected transitions are added to ``counts[chain, i, j]``.
    """
    frames, states = likelihoods.shape
    alpha = np.empty((frames, states))
    for n in range(frames):
        if n:
            prior = _propagate(alpha[n - 1], matrices, sizes, True, _NO_CHAIN)
        else:
            prior = np.full(states, 1 / states)
        scales[n] = np.dot(prior, likelihoods[n])
        for q in range(states):
            alpha[n, q] = prior[q] * likelihoods[n, q] / scales[n]
            context[n, q] = prior[q]

    beta = np.ones(states)
    for n in range(frames - 2, -1, -1):
        ahead = np.empty(states)
        for q in range(states):
            ahead[q] = beta[q] * likelihoods[n + 1, q] / scales[n + 1]
        stride = states
        for chain in range(len(sizes)):
            size = sizes[chain]
            through_others = _propagate(ahead, matrices, sizes, False, chain)
            stride //= size
            for outer in range(0, states, size * stride):
                for i in range(size):
                    for j in range(size):
                        total = 0.0
                        for inner in range(stride):
                            total += (
                                alpha[n, outer + i * stride + inner]
                                * through_others[outer + j * stride + inner]
                            )
                        counts[chain, i, j] += total * matrices[chain, i, j]
        beta = _propagate(ahead, matrices, sizes, False, _NO_CHAIN)
        for q in range(states):
            context[n, q] *= beta[q]

"""Forward-backward over the factorial states, one chain's transitions at a time.

A factorial state is a number whose digits are the chains' states, the last chain fastest.
"""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel


def forward_backward(
    scores: Array, transitions: Sequence[Array]
) -> tuple[Array, list[Array], float]:
    """From ``(frames, states)`` log-likelihoods, and a uniform first state.

    Returns the log posterior, each chain's expected transition counts, and the log-likelihood.
    """
    sizes = np.array([len(matrix) for matrix in transitions], np.int64)
    matrices = np.zeros((len(sizes), sizes.max(), sizes.max()))
    for matrix, own in zip(matrices, transitions, strict=True):
        matrix[: len(own), : len(own)] = own
    peaks = scores.max(axis=1, keepdims=True)
    relative, counts = scores - peaks, np.zeros_like(matrices)
    context, totals = np.empty_like(relative), np.empty(len(scores))
    _passes(np.exp(np.maximum(relative, -500)), matrices, sizes, context, totals, counts)
    posterior = relative + np.log(context) - np.log(totals)[:, None]
    own_counts = [count[:size, :size] for count, size in zip(counts, sizes, strict=True)]
    return posterior, own_counts, float(peaks.sum() + np.log(totals).sum())


@kernel
def _move(values: Array, matrices: Array, sizes: Array, forward: bool, skipped: int) -> Array:
    """Apply every chain's transitions but one, forwards or backwards in time."""
    stride = len(values)
    for chain in range(len(sizes)):
        size, matrix = sizes[chain], matrices[chain]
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
def _passes(
    emitted: Array, matrices: Array, sizes: Array, context: Array, totals: Array, counts: Array
) -> None:
    """``context`` gets the probability of each state given all frames but its own, unscaled."""
    frames, states = emitted.shape
    alpha = np.empty((frames, states))
    for n in range(frames):
        prior = _move(alpha[n - 1], matrices, sizes, True, -1) if n else np.full(states, 1 / states)
        totals[n] = np.dot(prior, emitted[n])
        for q in range(states):
            context[n, q], alpha[n, q] = prior[q], prior[q] * emitted[n, q] / totals[n]
    beta = np.ones(states)
    for n in range(frames - 2, -1, -1):
        ahead, stride = np.empty(states), states
        for q in range(states):
            ahead[q] = beta[q] * emitted[n + 1, q] / totals[n + 1]
        for chain in range(len(sizes)):
            size, others = sizes[chain], _move(ahead, matrices, sizes, False, chain)
            stride //= size
            for outer in range(0, states, size * stride):
                for i in range(size):
                    for j in range(size):
                        total = 0.0
                        for inner in range(stride):
                            total += (
                                alpha[n, outer + i * stride + inner]
                                * others[outer + j * stride + inner]
                            )
                        counts[chain, i, j] += total * matrices[chain, i, j]
        beta = _move(ahead, matrices, sizes, False, -1)
        for q in range(states):
            context[n, q] *= beta[q]

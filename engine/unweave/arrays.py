"""The array type of every signature.

Samples are float32 ``(frames, channels)``. Time-frequency planes are ``(bands, frames)``,
and one plane for each source is ``(sources, bands, frames)``.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from unweave.imports import importing

Array = NDArray[Any]

TINY = 1e-30
"""A floor for a divisor that is zero in digital silence."""


def padded(samples: Array, start: int, count: int, dtype: type = np.float32) -> Array:
    """A copy of ``samples[start : start + count]``, with zeros beyond either end."""
    piece: Array = np.zeros((count, *samples.shape[1:]), dtype)
    inside = samples[max(start, 0) : max(start + count, 0)]
    piece[max(-start, 0) :][: len(inside)] = inside
    return piece


def normalised(planes: Array) -> Array:
    """Shares that add up to one over the first axis, and are equal where all planes are zero."""
    planes = planes.astype(np.float32) + np.float32(TINY)
    planes /= planes.sum(axis=0)
    return planes


def best_pairs(scores: Array) -> list[tuple[int, int]]:
    """The one-to-one pairs of a row and a column that have the highest total score."""
    with importing:  # it is slow to load, and seldom needed
        from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(scores, maximize=True)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def even_slices(length: int, most: int, *, start: int = 0) -> list[slice]:
    """Cut ``range(start, start + length)`` into even pieces of at most ``most``."""
    count = max(1, -(-length // most))
    edges = [start + length * index // count for index in range(count + 1)]
    return [slice(edges[index], edges[index + 1]) for index in range(count)]


def paired_size(length: int, most: int) -> int:
    """The size, up to ``most``, that cuts ``length`` into an even number of pieces if any can.

    Then neither of two cores waits for the last piece.
    """
    pairs = max(1, -(-length // (2 * most)))
    return -(-length // (2 * pairs))


def softmax(logits: Array, axis: int = 0) -> Array:
    weights: Array = np.exp(logits - logits.max(axis, keepdims=True))
    weights /= weights.sum(axis, keepdims=True)
    return weights

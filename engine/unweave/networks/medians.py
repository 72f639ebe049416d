"""Medians of a few values at many points at once, by comparisons that vectorise."""

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel


def running_median(values: Array, length: int) -> Array:
    """The median of ``length`` neighbours along each row, which is mirrored at its ends."""
    mirrored = np.pad(values, ((0, 0), (length // 2, length // 2)), "reflect")
    medians = np.empty(values.shape, np.float32)
    _running_median(np.ascontiguousarray(mirrored, np.float32), medians)
    return medians


@kernel
def sort_lower_half(values: Array) -> None:
    """Sort each column in place, as far as its median."""
    for rank in range(len(values) // 2 + 1):
        for other in range(rank + 1, len(values)):
            low = values[rank]
            high = values[other]
            for column in range(len(low)):
                first = low[column]
                second = high[column]
                low[column] = min(first, second)
                high[column] = max(first, second)


@kernel
def _running_median(mirrored: Array, out: Array) -> None:
    rows, count = out.shape
    length = mirrored.shape[1] - count + 1
    shifted = np.empty((length, count), np.float32)
    for row in range(rows):
        for shift in range(length):
            source = mirrored[row][shift:]
            target = shifted[shift]
            for column in range(count):
                target[column] = source[column]
        sort_lower_half(shifted)
        for column in range(count):
            out[row, column] = shifted[length // 2, column]

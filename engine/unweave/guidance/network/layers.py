"""Convolutions that work on one band at a time, so that it stays in the processor's cache.

Tensors are C-contiguous float32 ``(bands, channels, frames)``.
"""

from math import prod
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from unweave.arrays import Array
from unweave.runtime.kernels import kernel
from unweave.runtime.vectors import LANES, WIDE_LANES, at_least, load, load_wide, store, wide

RECTIFIED = 0.0
LINEAR = -3e38
"""The floors of a layer's outputs, with a ReLU after it and without."""


class Conv(NamedTuple):
    """A convolution over bands and frames, with zeros beyond the edges. Kernels can take it."""

    taps: Array
    """``(frames, outputs, bands * inputs)``: a matrix for each frame of its window."""
    bias: Array
    """``(outputs,)``."""

    @classmethod
    def of(cls, weight: Array, bias: Array) -> "Conv":
        """From ``(outputs, bands, frames, inputs)`` weights."""
        outputs, _, frames, _ = weight.shape
        taps = weight.transpose(2, 0, 1, 3).reshape(frames, outputs, -1)
        return cls(np.array(taps, np.float32, order="C"), np.array(bias, np.float32))


def convolve(conv: Conv, x: Array, floor: float, *, adds_input: bool = False) -> Array:
    """The layer's outputs, which have the bands and frames of ``x``, or their sum with ``x``."""
    bands, _, frames = x.shape
    width, outputs, depth = conv.taps.shape
    out = empty(bands, outputs, frames)
    window = np.zeros((depth, frames + width - 1), np.float32)
    _convolve(conv, x, floor, adds_input, window, out)
    return out


def mix_bands(matrix: csr_array, x: Array) -> Array:
    """``matrix @ x`` over the bands. SciPy's own product takes six times as long."""
    out = empty(matrix.shape[0], *x.shape[1:])
    rows = (matrix.indptr, matrix.indices, matrix.data)
    _sum_rows(*rows, x.reshape(len(x), -1), out.reshape(len(out), -1))
    return out


@kernel
def halve(x: Array) -> Array:
    """The mean of each two bands and two frames."""
    bands, channels, frames = x.shape
    out = np.empty((bands // 2, channels, frames // 2), np.float32)
    for band in range(len(out)):
        for channel in range(channels):
            lower = x[2 * band, channel]
            upper = x[2 * band + 1, channel]
            means = out[band, channel]
            for n in range(len(means)):
                total = lower[2 * n] + lower[2 * n + 1] + upper[2 * n] + upper[2 * n + 1]
                means[n] = total * np.float32(0.25)
    return out


@kernel
def add_doubled(half: Array, out: Array) -> None:
    """Add each point of ``half`` to the two bands and two frames that it stands for."""
    for band in range(len(out)):
        for channel in range(out.shape[1]):
            values = half[band // 2, channel]
            row = out[band, channel]
            for n in range(len(values)):
                row[2 * n] += values[n]
                row[2 * n + 1] += values[n]


def empty(*shape: int) -> Array:
    """A float32 array that starts at a line of the cache, which makes vectors quicker."""
    size = prod(shape)
    memory = np.empty(size + LANES, np.float32)
    skipped = -(memory.ctypes.data // memory.itemsize) % LANES
    return memory[skipped : skipped + size].reshape(shape)


@kernel
def _convolve(
    conv: Conv, x: Array, floor: float, adds_input: bool, window: Array, out: Array
) -> None:
    """``window`` holds zeros. It takes the bands that one output needs, between two margins."""
    bands, inputs, frames = x.shape
    width = len(conv.taps)
    height = len(window) // inputs
    for band in range(bands):
        for row in range(height):
            seen = band + row - height // 2
            known = frames if 0 <= seen < bands else 0
            for k in range(inputs):
                for n in range(0, frames, LANES):
                    values = load(x, (seen, k, n), known - n)
                    store(window, (row * inputs + k, n + width // 2), frames - n, values)
        fill(conv.bias, out[band])
        for shift in range(width):
            is_last = shift == width - 1
            add_layer(conv.taps[shift], window, shift, floor if is_last else LINEAR, out[band])
        if adds_input:
            add_scaled(x[band], 1.0, out[band])


@kernel
def _sum_rows(starts: Array, columns: Array, weights: Array, x: Array, out: Array) -> None:
    length = x.shape[1]
    for row in range(len(out)):
        for n in range(0, length, WIDE_LANES):
            store(out, (row, n), length - n, wide(0))
        for entry in range(starts[row], starts[row + 1]):
            band = columns[entry]
            weight = weights[entry]
            for n in range(0, length, WIDE_LANES):
                count = length - n
                added = load_wide(out, (row, n), count) + weight * load_wide(x, (band, n), count)
                store(out, (row, n), count, added)


@kernel
def pointwise(conv: Conv, x: Array, floor: float, out: Array) -> None:
    """A convolution of one by one, on the ``(channels, frames)`` of one band."""
    fill(conv.bias, out)
    add_layer(conv.taps[0], x, int(np.intp(0)), floor, out)  # a literal would compile it twice


@kernel
def fill(values: Array, out: Array) -> None:
    """Each row of ``out`` with its own value."""
    frames = out.shape[1]
    for row in range(len(out)):
        for n in range(0, frames, LANES):
            store(out, (row, n), frames - n, values[row])


@kernel
def copy(x: Array, out: Array) -> None:
    """Between ``(channels, frames)`` arrays. Frames that ``x`` lacks are zero."""
    frames = out.shape[1]
    for row in range(len(x)):
        for n in range(0, frames, LANES):
            store(out, (row, n), frames - n, load(x, (row, n), x.shape[1] - n))


@kernel
def add_scaled(x: Array, scale: float, out: Array) -> None:
    """``out += scale * x``, for ``(channels, frames)`` arrays."""
    frames = out.shape[1]
    for row in range(len(out)):
        for n in range(0, frames, LANES):
            count = frames - n
            added = load(out, (row, n), count) + load(x, (row, n), count) * scale
            store(out, (row, n), count, added)


@kernel
def add_layer(weights: Array, x: Array, shift: int, floor: float, out: Array) -> None:
    """``out = max(out + weights @ x[:, shift:], floor)``, summed as in `small_products`."""
    rows, frames = out.shape
    for n in range(0, frames, WIDE_LANES):
        count = frames - n
        for a in range(0, rows, 4):
            b = min(a + 1, rows - 1)
            c = min(a + 2, rows - 1)
            d = min(a + 3, rows - 1)
            sum_a = load_wide(out, (a, n), count)
            sum_b = load_wide(out, (b, n), count)
            sum_c = load_wide(out, (c, n), count)
            sum_d = load_wide(out, (d, n), count)
            for k in range(len(x)):
                values = load_wide(x, (k, n + shift), count)
                sum_a += weights[a, k] * values
                sum_b += weights[b, k] * values
                sum_c += weights[c, k] * values
                sum_d += weights[d, k] * values
            store(out, (a, n), count, at_least(sum_a, floor))
            store(out, (b, n), count, at_least(sum_b, floor))
            store(out, (c, n), count, at_least(sum_c, floor))
            store(out, (d, n), count, at_least(sum_d, floor))

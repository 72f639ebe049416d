"""The network's `Layers` in NumPy, with the weights that ship.

Arrays are float32 ``(batch, bands, frames, channels)``. A layer's width is that of its weights.
"""

from functools import cache

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.kernels import kernel
from unweave.runtime.threads import parallel_map

_VALUES_IN_A_JOB = 1 << 18
"""About what fits in a core's cache."""
_NO_FLOOR = np.float32(-3e38)
_LEAST_LOGIT = -40
"""Below this, exponentials turn denormal and slow."""


class NumpyLayers:
    def __init__(self, weights: dict[str, Array]) -> None:
        self._weights = {name: values.astype(np.float32) for name, values in weights.items()}

    def linear(self, name: str, x: Array, width: int, size: tuple[int, int] = (1, 1)) -> Array:
        return self._convolve(name, x, size, floor=_NO_FLOOR)

    def rectified(self, name: str, x: Array, width: int, size: tuple[int, int] = (1, 1)) -> Array:
        return self._convolve(name, x, size, floor=np.float32(0))

    def halve(self, x: Array) -> Array:
        rows = x[:, ::2] + x[:, 1::2]
        return (rows[:, :, ::2] + rows[:, :, 1::2]) * np.float32(0.25)

    def double(self, x: Array) -> Array:
        batch, bands, frames, channels = x.shape
        out = np.empty((batch, bands, 2, 2 * frames, channels), np.float32)
        out[:, :, 0, ::2] = x
        out[:, :, 0, 1::2] = x
        out[:, :, 1] = out[:, :, 0]
        return out.reshape(batch, 2 * bands, 2 * frames, channels)

    def join(self, parts: list[Array]) -> Array:
        edges = np.cumsum([0, *(x.shape[-1] for x in parts)])
        out = np.empty((*parts[0].shape[:-1], edges[-1]), np.float32)
        for x, first in zip(parts, edges, strict=False):
            rows = np.ascontiguousarray(x, np.float32).reshape(-1, x.shape[-1])
            _copy_columns(rows, out.reshape(len(rows), -1), first)
        return out

    def softmax(self, x: Array, axis: int) -> Array:
        planes = np.array(np.moveaxis(x, axis, 0), order="C")
        planes -= planes.max(axis=0)
        np.exp(np.maximum(planes, _LEAST_LOGIT, out=planes), out=planes)
        planes /= planes.sum(axis=0)
        return np.moveaxis(planes, 0, axis)

    def log(self, x: Array) -> Array:
        return np.log(x)

    def solve(self, matrices: Array, right: Array) -> Array:
        return np.linalg.solve(matrices, right)

    def constant(self, values: Array, like: Array | None = None) -> Array:
        return values

    def _convolve(self, name: str, x: Array, size: tuple[int, int], *, floor: np.float32) -> Array:
        weight = self._weights[name]
        bias = self._weights[f"{name} bias"]
        x = np.ascontiguousarray(x, np.float32)
        out = np.empty((*x.shape[:-1], len(bias)), np.float32)
        biases = np.tile(bias, x.shape[2])

        def convolve(bands: slice) -> None:
            _convolve(x, weight, biases, *size, floor, bands.start, bands.stop, out)

        parallel_map(convolve, even_slices(x.shape[1], max(1, _VALUES_IN_A_JOB // out[:, 0].size)))
        return out


@cache
def trained_layers() -> NumpyLayers:
    with np.load(shipped_path("network.npz"), allow_pickle=False) as weights:
        return NumpyLayers(dict(weights))


@kernel
def _convolve(
    x: Array,
    weight: Array,
    bias: Array,
    height: int,
    width: int,
    floor: np.float32,
    start: int,
    stop: int,
    out: Array,
) -> None:
    """``out = max(x * weight + bias, floor)`` for the bands from ``start`` to ``stop``.

    It is one matrix product for each band, on taps that are gathered while they fit in the cache.
    Beyond the edges of ``x``, the taps are zero.
    """
    batch, bands, frames, channels = x.shape
    span = width * channels
    taps = np.zeros((frames, height * span), np.float32)
    is_pointwise = height * width == 1
    for item in range(batch):
        for band in range(start, stop):
            for step in range(0 if is_pointwise else height):
                row = band + step - height // 2
                flat = x[item, min(max(row, 0), bands - 1)].ravel()
                inside = np.float32(0 <= row < bands)
                for frame in range(frames):
                    first = (frame - width // 2) * channels
                    skipped = max(-first, 0)
                    source = flat[first + skipped : first + span]
                    target = taps[frame][step * span + skipped :]
                    for index in range(len(source)):
                        target[index] = inside * source[index]
            np.dot(x[item, band] if is_pointwise else taps, weight, out[item, band])
            values = out[item, band].ravel()
            for index in range(len(values)):
                values[index] = max(values[index] + bias[index], floor)


@kernel
def _copy_columns(rows: Array, out: Array, first: int) -> None:
    """``out[:, first:][:, :width] = rows``. NumPy is slow when the rows are this short."""
    for start in range(0, len(rows), 256):
        for column in range(rows.shape[1]):
            source = rows[start : start + 256, column]
            target = out[start:, first + column]
            for row in range(len(source)):
                target[row] = source[row]

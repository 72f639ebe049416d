"""The network's layers in NumPy, with the weights that ship."""

from functools import cache

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.kernels import kernel
from unweave.runtime.threads import parallel_map

_VALUES_IN_A_JOB = 1 << 18


class NumpyLayers:
    def __init__(self, weights: dict[str, Array]) -> None:
        self._weights = {name: values.astype(np.float32) for name, values in weights.items()}

    def linear(self, name: str, x: Array, width: int, size: tuple[int, int] = (1, 1)) -> Array:
        return self._convolve(name, x, size, np.float32(-3e38))

    def rectified(self, name: str, x: Array, width: int, size: tuple[int, int] = (1, 1)) -> Array:
        return self._convolve(name, x, size, np.float32(0))

    def _convolve(self, name: str, x: Array, size: tuple[int, int], least: np.float32) -> Array:
        weight, bias = self._weights[name], self._weights[f"{name} bias"]
        out = np.empty((*x.shape[:-1], len(bias)), np.float32)
        x, biases = np.ascontiguousarray(x, np.float32), np.tile(bias, x.shape[2])
        rows = even_slices(x.shape[1], max(1, _VALUES_IN_A_JOB // out[:, 0].size))
        parallel_map(
            lambda part: _convolve(x, weight, biases, *size, least, part.start, part.stop, out),
            rows,
        )
        return out

    def halve(self, x: Array) -> Array:
        rows = x[:, ::2] + x[:, 1::2]
        return (rows[:, :, ::2] + rows[:, :, 1::2]) * np.float32(0.25)

    def double(self, x: Array) -> Array:
        batch, bands, frames, channels = x.shape
        out = np.empty((batch, bands, 2, 2 * frames, channels), np.float32)
        out[:, :, 0, ::2] = out[:, :, 0, 1::2] = x
        out[:, :, 1] = out[:, :, 0]
        return out.reshape(batch, 2 * bands, 2 * frames, channels)

    def join(self, parts: list[Array]) -> Array:
        edges = np.cumsum([0, *(part.shape[-1] for part in parts)])
        out = np.empty((*parts[0].shape[:-1], edges[-1]), np.float32)
        for part, first in zip(parts, edges, strict=False):
            rows = np.ascontiguousarray(part, np.float32).reshape(-1, part.shape[-1])
            _place(rows, out.reshape(len(rows), -1), first)
        return out

    def softmax(self, x: Array, axis: int) -> Array:
        planes = np.array(np.moveaxis(x, axis, 0), order="C")
        planes -= planes.max(axis=0)
        np.exp(np.maximum(planes, -40, out=planes), out=planes)
        planes /= planes.sum(axis=0)
        return np.moveaxis(planes, 0, axis)

    def log(self, x: Array) -> Array:
        return np.log(x)

    def solve(self, matrices: Array, right: Array) -> Array:
        return np.linalg.solve(matrices, right)

    def constant(self, values: Array, like: Array | None = None) -> Array:
        return values


@cache
def trained_layers() -> NumpyLayers:
    with np.load(shipped_path("network.npz"), allow_pickle=False) as weights:
        return NumpyLayers(dict(weights))


@kernel
def _convolve(
    x: Array,
    weight: Array,
    bias: Array,
    tall: int,
    wide: int,
    least: np.float32,
    start: int,
    stop: int,
    out: Array,
) -> None:
    """One matrix product for each band, on taps gathered while they fit in the cache."""
    batch, bands, frames, channels = x.shape
    span = wide * channels
    taps = np.zeros((frames, tall * span), np.float32)
    for item in range(batch):
        for band in range(start, stop):
            for step in range(tall if tall * wide > 1 else 0):
                row = band + step - tall // 2
                flat = x[item, min(max(row, 0), bands - 1)].ravel()
                inside = np.float32(0 <= row < bands)
                for n in range(frames):
                    first = (n - wide // 2) * channels
                    skipped = max(-first, 0)
                    source, target = (
                        flat[first + skipped : first + span],
                        taps[n][step * span + skipped :],
                    )
                    for k in range(len(source)):
                        target[k] = inside * source[k]
            np.dot(taps if tall * wide > 1 else x[item, band], weight, out[item, band])
            values = out[item, band].ravel()
            for k in range(len(values)):
                values[k] = max(values[k] + bias[k], least)


@kernel
def _place(rows: Array, out: Array, first: int) -> None:
    """``out[:, first:][:, :width] = rows``. NumPy is slow when the rows are this short."""
    for start in range(0, len(rows), 256):
        for column in range(rows.shape[1]):
            source, target = rows[start : start + 256, column], out[start:, first + column]
            for n in range(len(source)):
                target[n] = source[n]

"""A part's trained convolutions, and the blocks of `scripts/network/layers.py` that both use.

Tensors are those of `layers`.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from unweave.arrays import Array
from unweave.guidance.network.grid import Grid
from unweave.guidance.network.layers import LINEAR, RECTIFIED, Conv, convolve, mix_bands
from unweave.runtime.app_folders import shipped_path


class Trained:
    """The convolutions, by the names that training gives them."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        """Each has a `NAME.weight` and a `NAME.bias`, in the shapes of `Conv.of`."""
        names = [key.removesuffix(".weight") for key in weights if key.endswith(".weight")]
        self._convs = {n: Conv.of(weights[f"{n}.weight"], weights[f"{n}.bias"]) for n in names}

    def __getitem__(self, name: str) -> Conv:
        return self._convs[name]

    def apply(self, name: str, x: Array, floor: float = RECTIFIED) -> Array:
        return convolve(self[name], x, floor)

    def notes(self, name: str, picked: Array, grid: Grid) -> Array:
        """`Notes` between its `pick` and its `out`: what the pitches hand back to each point."""
        matrices = _sparse(grid)
        gathered = mix_bands(matrices.gathering, picked)
        by_pitch = gathered.reshape(grid.combs.shape[1], -1, picked.shape[2])
        notes = self.apply(f"{name}.near", by_pitch)
        notes += self.apply(f"{name}.rivals", 4 * notes.mean(axis=0, keepdims=True), LINEAR)
        line = self.apply(f"{name}.line", np.maximum(notes, 0, out=notes))
        return mix_bands(matrices.spreading, line.reshape(gathered.shape))

    def frame_summary(self, means: Array) -> Array:
        """`FrameSummary` as ``(channels, frames)``, from the `register_means`."""
        hidden = self.apply("frame.hidden", means.reshape(1, -1, means.shape[2]))
        return np.asarray(self.apply("frame.out", hidden, LINEAR)[0])


@lru_cache
def shipped(part: str) -> Trained:
    with np.load(shipped_path(f"network/{part}.npz")) as weights:
        return Trained(weights)


def register_means(x: Array, grid: Grid) -> Array:
    """``(registers, channels, frames)``. At a low rate, the highest hold no band, and are zero."""
    return mix_bands(_sparse(grid).registers, x)


class _Matrices(NamedTuple):
    gathering: csr_array
    """The combs, with a row for each pitch and each group of its partials."""
    spreading: csr_array
    registers: csr_array


@lru_cache(8)
def _sparse(grid: Grid) -> _Matrices:
    combs = grid.combs.swapaxes(0, 1).reshape(-1, grid.combs.shape[2])
    return _Matrices(csr_array(combs), csr_array(combs.T), csr_array(grid.registers))

"""The cost that starts a fit: each source's model against a first guess of its power."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.tiles import Tile
from unweave.runtime.kernels import kernel


class Targets:
    """A weighted Kullback-Leibler divergence, as in section V-B of Ozerov et al. 2012."""

    def __init__(self, power: Array, weight: Array) -> None:
        self.power, self.weight = np.ascontiguousarray(power, np.float32), weight
        self.ranks: Sequence[int] = [1] * len(power)

    def gradient(self, tile: Tile, *, with_cost: bool) -> float:
        where = (tile.bands.start, tile.frames.start)
        _gradient(self.power, self.weight, *where, tile.power, tile.gradient)
        if not with_cost:
            return 0.0
        target = self.power[:, tile.bands, tile.frames]
        terms = tile.power - target * np.log(tile.power + 1e-30)
        return float((terms * self.weight[tile.bands, tile.frames]).sum())


@kernel
def _gradient(
    target: Array, weight: Array, first_band: int, first_frame: int, power: Array, out: Array
) -> None:
    sources, rows, frames = power.shape
    for j in range(sources):
        for row in range(rows):
            t, w = target[j, first_band + row][first_frame:], weight[first_band + row][first_frame:]
            v, falls, rises = power[j, row], out[j, 0, row], out[j, 1, row]
            for n in range(frames):
                falls[n] = w[n] * t[n] / (v[n] + np.float32(1e-20))
                rises[n] = w[n]

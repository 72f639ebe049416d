"""The cost that initialises a fit: each source's model against a first guess of its power."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.tiles import Tile
from unweave.runtime.kernels import kernel
from unweave.runtime.vectors import LANES, ROWS_AHEAD, load, prefetch, store


class Targets:
    """An `Objective`: the Kullback-Leibler divergence, as in section V-B of Ozerov et al. 2012.

    ``cost = sum_jfn weight_fn (v_jfn - target_jfn log v_jfn)``, up to a constant. The targets
    are ``power``, ``(sources, bands, frames)``, and ``weight`` is ``(bands, frames)``.
    """

    def __init__(self, power: Array, weight: Array) -> None:
        self.power = np.ascontiguousarray(power, np.float32)
        self.weight = np.ascontiguousarray(weight, np.float32)
        self.ranks: Sequence[int] = [1] * len(power)

    def gradient(self, tile: Tile, *, with_cost: bool) -> float:
        """Fill in ``tile.gradient`` and return the tile's cost, or zero if it is not wanted."""
        corner = (tile.bands.start, tile.frames.start)
        gradient(self.power, self.weight, *corner, tile.power, tile.gradient)
        if not with_cost:
            return 0.0
        target = self.power[:, tile.bands, tile.frames]
        terms = tile.power - target * np.log(tile.power + 1e-30)
        return float((terms * self.weight[tile.bands, tile.frames]).sum())


@kernel
def gradient(
    target: Array, weight: Array, first_band: int, first_frame: int, power: Array, out: Array
) -> None:
    """Write the negative term ``weight * target / v`` and the positive term ``weight``."""
    sources, rows, frames = power.shape
    for j in range(sources):
        for row in range(rows):
            band = first_band + row
            for n in range(0, frames, LANES):
                count = frames - n
                prefetch(target, (j, band + ROWS_AHEAD, first_frame + n))
                w = load(weight, (band, first_frame + n), count)
                t = load(target, (j, band, first_frame + n), count)
                v = load(power, (j, row, n), count)
                store(out, (j, 0, row, n), count, w * t / (v + 1e-20))
                store(out, (j, 1, row, n), count, w)

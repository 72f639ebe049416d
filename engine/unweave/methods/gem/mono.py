"""The E-step for one channel, where the model is Itakura-Saito NMF."""

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.stereo import LEAST_DETERMINANT
from unweave.runtime.kernels import kernel
from unweave.runtime.vectors import LANES, at_least, load, single, store, total


@kernel
def gradient(
    observed: Array,
    weight: Array,
    gate: Array,
    first_band: int,
    first_frame: int,
    power: Array,
    gains: Array,
    noise: Array,
    out: Array,
    det: Array,
) -> float:
    """`stereo.gradient` for one channel, with ``(bands, sources)`` gains in place of covariances.

    S is then a number, and the two terms are ``gain_j C / S^2`` and ``gain_j / S``.
    """
    sources, rows, frames = power.shape
    gates = np.ones((sources, LANES), np.float32)
    cost = 0.0
    for row in range(rows):
        band = first_band + row
        row_cost = single(0)
        for n in range(0, frames, LANES):
            count = frames - n
            frame = first_frame + n
            s = single(noise[band])
            for j in range(sources):
                if len(gate):
                    store(gates, (j, 0), LANES, load(gate, (j, band, frame), count))
                s += gains[band, j] * load(power, (j, row, n), count) * load(gates, (j, 0), LANES)
            s = at_least(s, LEAST_DETERMINANT)
            inverse = 1 / s
            positive = load(weight, (band, frame), count) * inverse
            weighted_trace = positive * load(observed, (band, 0, frame), count)
            row_cost += weighted_trace
            store(det, (row, n), count, s)
            for j in range(sources):
                gain = gains[band, j] * load(gates, (j, 0), LANES)
                store(out, (j, 0, row, n), count, gain * weighted_trace * inverse)
                store(out, (j, 1, row, n), count, gain * positive)
        cost += total(row_cost)
    return cost

"""The E-step for one channel, where the model is Itakura-Saito NMF."""

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel


@kernel
def gradient(
    observed: Array,
    weight: Array,
    first_band: int,
    first_frame: int,
    power: Array,
    gains: Array,
    noise: Array,
    out: Array,
    det: Array,
) -> float:
    """As `stereo.gradient`, with the ``(bands, sources)`` gains in place of covariances."""
    sources, rows, frames = power.shape
    falls, rises, total = np.empty(frames, np.float32), np.empty(frames, np.float32), 0.0
    for row in range(rows):
        band = first_band + row
        c, w, model = observed[band, 0][first_frame:], weight[band][first_frame:], det[row]
        for n in range(frames):
            model[n] = noise[band]
        for j in range(sources):
            v, gain = power[j, row], gains[band, j]
            for n in range(frames):
                model[n] += gain * v[n]
        row_total = np.float32(0)
        for n in range(frames):
            inverse = np.float32(1) / model[n]
            rises[n] = w[n] * inverse
            falls[n] = rises[n] * c[n] * inverse
            row_total += rises[n] * c[n]
        total += float(row_total)
        for j in range(sources):
            down, up, gain = out[j, 0, row], out[j, 1, row], gains[band, j]
            for n in range(frames):
                down[n], up[n] = gain * falls[n], gain * rises[n]
    return total

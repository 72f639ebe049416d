"""The E-step for one channel, where the s is Itakura-Saito NMF."""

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
    """As `stereo.gradient`, with the ``(bands, sources)`` gains in place of covariances.

    S is then a number, and the two terms are ``gain_j C / S^2`` and ``gain_j / S``.
    """
    sources, rows, frames = power.shape
    negative = np.empty(frames, np.float32)
    positive = np.empty(frames, np.float32)
    total = 0.0
    for row in range(rows):
        band = first_band + row
        c = observed[band, 0][first_frame:]
        w = weight[band][first_frame:]
        s = det[row]
        for n in range(frames):
            s[n] = noise[band]
        for j in range(sources):
            v = power[j, row]
            gain = gains[band, j]
            for n in range(frames):
                s[n] += gain * v[n]
        row_total = np.float32(0)
        for n in range(frames):
            inverse = np.float32(1) / s[n]
            positive[n] = w[n] * inverse
            negative[n] = positive[n] * c[n] * inverse
            row_total += positive[n] * c[n]
        total += float(row_total)
        for j in range(sources):
            source_negative = out[j, 0, row]
            source_positive = out[j, 1, row]
            gain = gains[band, j]
            for n in range(frames):
                source_negative[n] = gain * negative[n]
                source_positive[n] = gain * positive[n]
    return total

"""The E-step for any number of channels, and the sums that the spatial updates need.

Planes are stored in float32. The inverse is worked out in float64, because a model with one
dominant rank-1 source is too close to singular for less.
"""

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel
from unweave.spatial.hermitian import invert_model


@kernel
def precision(
    observed: Array, start: int, power: Array, spatial: Array, noise: float, out: Array, det: Array
) -> None:
    """For one band, ``out[0] = S^-1 C S^-1`` and ``out[1] = S^-1`` as packed planes."""
    size, frames = spatial.shape[1], len(det)
    real, imag = np.empty((size, size, frames)), np.empty((size, size, frames))
    invert_model(power, spatial, noise, real, imag, det)
    row_re, row_im = np.empty((size, frames)), np.empty((size, frames))
    for i in range(size):
        for k in range(size):  # row i of S^-1 C
            re, im = row_re[k], row_im[k]
            for n in range(frames):
                re[n], im[n] = 0.0, 0.0
            for m in range(size):
                low, high, sign = min(m, k), max(m, k), float(np.sign(k - m))
                c_re, c_im = (
                    observed[low * size + high][start:],
                    observed[high * size + low][start:],
                )
                p_re, p_im = real[i, m], imag[i, m]
                for n in range(frames):
                    re[n] += p_re[n] * c_re[n] - sign * p_im[n] * c_im[n]
                    im[n] += sign * p_re[n] * c_im[n] + p_im[n] * c_re[n]
        for k in range(size):
            square, plain = out[0, i * size + k], out[1, i * size + k]
            entry, sign = (real[i, k], 1.0) if i <= k else (imag[i, k], -1.0)
            for n in range(frames):
                square[n], plain[n] = 0.0, sign * entry[n]
            for m in range(size):
                re, im, p_re, p_im = row_re[m], row_im[m], real[m, k], imag[m, k]
                if i <= k:
                    for n in range(frames):
                        square[n] += re[n] * p_re[n] - im[n] * p_im[n]
                else:
                    for n in range(frames):
                        square[n] -= re[n] * p_im[n] + im[n] * p_re[n]


@kernel
def gradient(
    observed: Array,
    weight: Array,
    first_band: int,
    first_frame: int,
    power: Array,
    spatial: Array,
    noise: Array,
    out: Array,
    det: Array,
) -> float:
    """As `stereo.gradient`. ``power`` is ``(bands, sources, frames)``; ``det`` is float64."""
    rows, sources, frames = power.shape
    size = spatial.shape[2]
    planes, value, total = np.empty((2, size * size, frames)), np.empty(frames), 0.0
    for row in range(rows):
        band = first_band + row
        w = weight[band][first_frame:]
        precision(
            observed[band], first_frame, power[row], spatial[band], noise[band], planes, det[row]
        )
        for p in range(size * size):
            c, inverse = observed[band, p][first_frame:], planes[1, p]
            both = 1.0 if p % (size + 1) == 0 else 2.0
            for n in range(frames):
                total += both * w[n] * c[n] * inverse[n]
        for j in range(sources):
            for part in range(2):
                for n in range(frames):
                    value[n] = 0.0
                for i in range(size):
                    for k in range(size):
                        entry, plane = spatial[band, j, i, k], planes[part, i * size + k]
                        r = entry.real if i == k else 2 * (entry.real if i < k else -entry.imag)
                        for n in range(frames):
                            value[n] += r * plane[n]
                target = out[j, part, row]
                for n in range(frames):
                    target[n] = max(value[n], 0.0) * w[n]
    return total


@kernel
def moments(
    observed: Array,
    weight: Array,
    first_band: int,
    first_frame: int,
    power: Array,
    spatial: Array,
    noise: Array,
    first: Array,
    second: Array,
) -> None:
    """Add weighted sums over frames, with ``D = S^-1 C S^-1 - S^-1``.

    ``first[band, j]`` gets those of ``v_j S^-1 C S^-1`` and ``v_j S^-1``. Unless it is empty,
    ``second[band, j, k]`` gets that of ``v_j v_k D`` for ``k <= j``.
    """
    rows, sources, frames = power.shape
    count = spatial.shape[2] ** 2
    planes, det, weighted = np.empty((2, count, frames)), np.empty(frames), np.empty(frames)
    for row in range(rows):
        band = first_band + row
        w = weight[band][first_frame:]
        precision(observed[band], first_frame, power[row], spatial[band], noise[band], planes, det)
        for j in range(sources):
            v = power[row, j]
            for n in range(frames):
                weighted[n] = w[n] * v[n]
            for p in range(count):
                square, plain = planes[0, p], planes[1, p]
                falls, rises = 0.0, 0.0
                for n in range(frames):
                    falls += weighted[n] * square[n]
                    rises += weighted[n] * plain[n]
                first[band, j, 0, p] += falls
                first[band, j, 1, p] += rises
                for k in range(j + 1 if len(second) else 0):
                    other, total = power[row, k], 0.0
                    for n in range(frames):
                        total += weighted[n] * other[n] * (square[n] - plain[n])
                    second[band, j, k, p] += total

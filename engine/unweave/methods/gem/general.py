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
    """Write one band's ``S^-1 C S^-1`` and ``S^-1`` to ``out``, and ``det S`` to ``det``.

    ``observed`` is C as ``(I * I, all frames)`` packed planes, and is read from frame ``start``.
    ``power`` is ``(sources, frames)``, ``spatial`` is ``(sources, I, I)``, and ``out`` is
    ``(2, I * I, frames)``. Names with ``p_`` are entries of the precision matrix ``S^-1``.
    """
    channels = spatial.shape[1]
    frames = len(det)
    real = np.empty((channels, channels, frames))
    imag = np.empty((channels, channels, frames))
    invert_model(power, spatial, noise, real, imag, det)
    row_re = np.empty((channels, frames))
    row_im = np.empty((channels, frames))
    for i in range(channels):
        for k in range(channels):  # row i of S^-1 C
            re = row_re[k]
            im = row_im[k]
            for n in range(frames):
                re[n] = 0.0
                im[n] = 0.0
            for m in range(channels):
                low = min(m, k)
                high = max(m, k)
                sign = float(np.sign(k - m))  # only the upper triangle of C is stored
                c_re = observed[low * channels + high][start:]
                c_im = observed[high * channels + low][start:]
                p_re = real[i, m]
                p_im = imag[i, m]
                for n in range(frames):
                    re[n] += p_re[n] * c_re[n] - sign * p_im[n] * c_im[n]
                    im[n] += sign * p_re[n] * c_im[n] + p_im[n] * c_re[n]
        for k in range(channels):  # row i of both results
            negative = out[0, i * channels + k]
            positive = out[1, i * channels + k]
            if i <= k:
                entry = real[i, k]
                sign = 1.0
            else:
                entry = imag[i, k]
                sign = -1.0
            for n in range(frames):
                negative[n] = 0.0
                positive[n] = sign * entry[n]
            for m in range(channels):
                re = row_re[m]
                im = row_im[m]
                p_re = real[m, k]
                p_im = imag[m, k]
                if i <= k:
                    for n in range(frames):
                        negative[n] += re[n] * p_re[n] - im[n] * p_im[n]
                else:
                    for n in range(frames):
                        negative[n] -= re[n] * p_im[n] + im[n] * p_re[n]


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
    """General `stereo.gradient`. ``power`` is ``(bands, sources, frames)``; ``det`` is float64."""
    rows, sources, frames = power.shape
    channels = spatial.shape[2]
    planes = np.empty((2, channels * channels, frames))
    trace = np.empty(frames)
    total = 0.0
    for row in range(rows):
        band = first_band + row
        w = weight[band][first_frame:]
        precision(
            observed[band], first_frame, power[row], spatial[band], noise[band], planes, det[row]
        )
        for p in range(channels * channels):  # tr(S^-1 C): planes off the diagonal count twice
            c = observed[band, p][first_frame:]
            inverse = planes[1, p]
            multiplicity = 1.0 if p % (channels + 1) == 0 else 2.0
            for n in range(frames):
                total += multiplicity * w[n] * c[n] * inverse[n]
        for j in range(sources):
            for term in range(2):  # the trace of its product with R_j
                for n in range(frames):
                    trace[n] = 0.0
                for i in range(channels):
                    for k in range(channels):
                        entry = spatial[band, j, i, k]
                        plane = planes[term, i * channels + k]
                        if i == k:
                            r = entry.real
                        elif i < k:
                            r = 2 * entry.real
                        else:
                            r = -2 * entry.imag
                        for n in range(frames):
                            trace[n] += r * plane[n]
                target = out[j, term, row]
                for n in range(frames):
                    target[n] = max(trace[n], 0.0) * w[n]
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
    terms: Array,
    pairs: Array,
) -> None:
    """Add one tile to the sums of `Moments`, as packed planes. The inputs are as for `gradient`.

    ``terms[band, j]`` gets the sums of ``v_j S^-1 C S^-1`` and ``v_j S^-1``. Unless it is empty,
    ``pairs[band, j, k]`` gets that of ``v_j v_k (S^-1 C S^-1 - S^-1)`` for ``k <= j``.
    """
    rows, sources, frames = power.shape
    plane_count = spatial.shape[2] ** 2
    planes = np.empty((2, plane_count, frames))
    det = np.empty(frames)
    weighted = np.empty(frames)
    for row in range(rows):
        band = first_band + row
        w = weight[band][first_frame:]
        precision(observed[band], first_frame, power[row], spatial[band], noise[band], planes, det)
        for j in range(sources):
            v = power[row, j]
            for n in range(frames):
                weighted[n] = w[n] * v[n]
            for p in range(plane_count):
                negative = planes[0, p]
                positive = planes[1, p]
                negative_sum = 0.0
                positive_sum = 0.0
                for n in range(frames):
                    negative_sum += weighted[n] * negative[n]
                    positive_sum += weighted[n] * positive[n]
                terms[band, j, 0, p] += negative_sum
                terms[band, j, 1, p] += positive_sum
                for k in range(j + 1 if len(pairs) else 0):
                    other_v = power[row, k]
                    total = 0.0
                    for n in range(frames):
                        total += weighted[n] * other_v[n] * (negative[n] - positive[n])
                    pairs[band, j, k, p] += total

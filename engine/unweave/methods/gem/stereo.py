"""The E-step for two channels, in float32 and without a matrix for each bin.

With ``adj`` the adjugate, let ``m_jk = tr(adj(R_j) R_k)`` and ``c_j = tr(adj(R_j) C)``, and count
the noise as one more source. For ``S = sum_j v_j R_j`` and ``d_j = sum_k m_jk v_k``:

    det S = sum_j v_j d_j / 2               tr(S^-1 R_j) = d_j / det S
    tr(S^-1 C) = sum_j v_j c_j / det S      tr(S^-1 C S^-1 R_j) = (tr(S^-1 C) d_j - c_j) / det S

Every sum has non-negative terms. Inverting S itself would cancel to noise in float32 wherever
one rank-1 source dominates.
"""

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel
from unweave.runtime.vectors import (
    LANES,
    ROWS_AHEAD,
    at_least,
    double,
    load,
    prefetch,
    single,
    store,
    total,
)
from unweave.spatial import two_by_two

LEAST_DETERMINANT = 1e-37
"""A floor that keeps the lanes past a tile's last frame finite, where there is no noise."""


@kernel
def constants(spatial: Array) -> tuple[Array, Array, Array]:
    """What the other kernels need of the complex ``(bands, sources, 2, 2)`` covariances.

    Returns them packed, as ``(bands, sources, 4)``. Then, with the noise as a last source, come the
    ``(bands, sources + 1, 4)`` weights that turn C's planes into ``c_j``, and ``m`` as
    ``(bands, sources + 1, sources + 1)``.
    """
    bands, sources = spatial.shape[:2]
    packed = np.empty((bands, sources, 4))
    weights = np.empty((bands, sources + 1, 4), np.float32)
    pairs = np.empty((bands, sources + 1, sources + 1), np.float32)
    for band in range(bands):
        for j in range(sources + 1):
            matrix = two_by_two.read(spatial[band, j]) if j < sources else two_by_two.IDENTITY
            adjugate = two_by_two.adjugate(matrix, 1.0)
            for plane in range(4):
                weights[band, j, plane] = adjugate[plane] * (2 if 0 < plane < 3 else 1)
                if j < sources:
                    packed[band, j, plane] = matrix[plane]
            for k in range(sources + 1):
                other = two_by_two.read(spatial[band, k]) if k < sources else two_by_two.IDENTITY
                pairs[band, j, k] = max(two_by_two.inner(adjugate, other), 0.0)
    return packed, weights, pairs


@kernel
def gradient(
    observed: Array,
    weight: Array,
    gate: Array,
    first_band: int,
    first_frame: int,
    power: Array,
    adjugate: Array,
    pairs: Array,
    noise: Array,
    out: Array,
    det: Array,
) -> float:
    """Write one tile's gradient and ``det S``, and return its weighted sum of ``tr(S^-1 C)``.

    ``observed``, ``weight``, ``gate`` and ``noise`` cover the whole recording, as in `Likelihood`;
    an empty gate is open. ``power`` is the ``(sources, bands, frames)`` tile that starts at
    ``first_band`` and ``first_frame``. ``adjugate`` and ``pairs`` come from `constants`.

    ``out`` is ``(sources, 2, bands, frames)``, and gets ``tr(S^-1 C S^-1 R_j)`` and
    ``tr(S^-1 R_j)``, both times the weight and the gate. ``det`` is ``(bands, frames)``.
    """
    sources, rows, frames = power.shape
    gates = np.ones((sources, LANES), np.float32)
    v = np.empty((sources, LANES), np.float32)
    c = np.empty((sources, LANES), np.float32)
    d = np.empty((sources, LANES), np.float32)
    cost = 0.0
    for row in range(rows):
        band = first_band + row
        noise_power = noise[band]
        row_cost = single(0)
        for n in range(0, frames, LANES):
            count = frames - n
            frame = first_frame + n
            left = load(observed, (band, 0, frame), count)
            cross_re = load(observed, (band, 1, frame), count)
            cross_im = load(observed, (band, 2, frame), count)
            right = load(observed, (band, 3, frame), count)
            for plane in range(4):
                prefetch(observed, (band + ROWS_AHEAD, plane, frame))
            prefetch(weight, (band + ROWS_AHEAD, frame))
            for j in range(sources):
                if len(gate):
                    prefetch(gate, (j, band + ROWS_AHEAD, frame))
                    store(gates, (j, 0), LANES, load(gate, (j, band, frame), count))
                v_j = load(power, (j, row, n), count) * load(gates, (j, 0), LANES)
                store(v, (j, 0), LANES, v_j)

            # Sum tr(S^-1 C) det S in `trace`, and 2 det S in `twice_det`.
            trace = noise_power * (left + right)
            twice_det = single(noise_power * noise_power * pairs[band, sources, sources])
            for j in range(sources):
                from_noise = noise_power * pairs[band, j, sources]
                d_j = single(from_noise)
                for k in range(sources):
                    d_j += pairs[band, j, k] * load(v, (k, 0), LANES)
                c_j = adjugate[band, j, 0] * left + adjugate[band, j, 1] * cross_re
                c_j += adjugate[band, j, 2] * cross_im + adjugate[band, j, 3] * right
                c_j = at_least(c_j, 0)
                v_j = load(v, (j, 0), LANES)
                trace += v_j * c_j
                twice_det += v_j * (d_j + from_noise)
                store(c, (j, 0), LANES, c_j)
                store(d, (j, 0), LANES, d_j)

            det_s = at_least(0.5 * twice_det, LEAST_DETERMINANT)
            inverse = 1 / det_s
            trace *= inverse
            w = load(weight, (band, frame), count)
            row_cost += w * trace
            store(det, (row, n), count, det_s)
            for j in range(sources):
                scale = w * inverse * load(gates, (j, 0), LANES)
                d_j = load(d, (j, 0), LANES)
                negative = at_least(trace * d_j - load(c, (j, 0), LANES), 0)
                store(out, (j, 0, row, n), count, negative * scale)
                store(out, (j, 1, row, n), count, d_j * scale)
        cost += total(row_cost)
    return cost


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
    """`general.moments` for two channels, also in float64. ``power`` is
    ``(sources, bands, frames)``, and ``spatial`` is packed as ``(bands, sources, 4)``.

    A Hermitian matrix has the entries ``_left``, ``_re``, ``_im`` and ``_right``. Those of ``S^-1``
    start with ``p``, and those of ``S^-1 C`` with ``q`` and their row and column.
    """
    sources, rows, frames = power.shape
    planes = np.empty((2, 4, frames))
    for row in range(rows):
        band = first_band + row
        for n in range(0, frames, LANES):
            count = frames - n
            s_left = s_right = double(noise[band])
            s_re = s_im = double(0)
            for j in range(sources):
                v = double(load(power, (j, row, n), count))
                s_left += v * spatial[band, j, 0]
                s_re += v * spatial[band, j, 1]
                s_im += v * spatial[band, j, 2]
                s_right += v * spatial[band, j, 3]
            inverse = 1 / (s_left * s_right - s_re * s_re - s_im * s_im)
            p_left = inverse * s_right
            p_re = 0 - inverse * s_re
            p_im = 0 - inverse * s_im
            p_right = inverse * s_left

            frame = first_frame + n
            for plane in range(4):
                prefetch(observed, (band + ROWS_AHEAD, plane, frame))
            prefetch(weight, (band + ROWS_AHEAD, frame))
            c_left = load(observed, (band, 0, frame), count)
            c_re = load(observed, (band, 1, frame), count)
            c_im = load(observed, (band, 2, frame), count)
            c_right = load(observed, (band, 3, frame), count)
            cross = p_re * c_re + p_im * c_im
            q00_re = p_left * c_left + cross
            q00_im = p_im * c_re - p_re * c_im
            q01_re = p_left * c_re + p_re * c_right
            q01_im = p_left * c_im + p_im * c_right
            q10_re = p_re * c_left + p_right * c_re
            q10_im = 0 - p_im * c_left - p_right * c_im
            q11_re = p_right * c_right + cross

            # S^-1 C S^-1, and then S^-1.
            w = double(load(weight, (band, frame), count))
            store(planes, (0, 0, n), count, w * (q00_re * p_left + q01_re * p_re + q01_im * p_im))
            store(planes, (0, 1, n), count, w * (q00_re * p_re - q00_im * p_im + q01_re * p_right))
            store(planes, (0, 2, n), count, w * (q00_re * p_im + q00_im * p_re + q01_im * p_right))
            store(planes, (0, 3, n), count, w * (q10_re * p_re - q10_im * p_im + q11_re * p_right))
            store(planes, (1, 0, n), count, w * p_left)
            store(planes, (1, 1, n), count, w * p_re)
            store(planes, (1, 2, n), count, w * p_im)
            store(planes, (1, 3, n), count, w * p_right)

        for j in range(sources):
            for plane in range(4):
                negative = positive = double(0)
                for n in range(0, frames, LANES):
                    count = frames - n
                    v = load(power, (j, row, n), count)
                    negative += load(planes, (0, plane, n), count) * v
                    positive += load(planes, (1, plane, n), count) * v
                terms[band, j, 0, plane] += total(negative)
                terms[band, j, 1, plane] += total(positive)
                for k in range(j + 1 if len(pairs) else 0):
                    pair = double(0)
                    for n in range(0, frames, LANES):
                        count = frames - n
                        term = load(planes, (0, plane, n), count)
                        term -= load(planes, (1, plane, n), count)
                        term *= load(power, (j, row, n), count)
                        pair += term * load(power, (k, row, n), count)
                    pairs[band, j, k, plane] += total(pair)

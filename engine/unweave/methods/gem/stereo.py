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
from unweave.spatial.hermitian import pack


def constants(spatial: Array) -> tuple[Array, Array]:
    """What `gradient` needs of the ``(bands, sources, 2, 2)`` covariances, with the noise last.

    Returns the ``(bands, sources + 1, 4)`` weights that turn C's planes into ``c_j``, and ``m``
    as ``(bands, sources + 1, sources + 1)``.
    """
    identity = np.broadcast_to(np.array([1.0, 0, 0, 1]), (len(spatial), 1, 4))
    planes = np.concatenate([pack(spatial), identity], axis=1)
    adjugate = planes[..., [3, 1, 2, 0]] * np.array([1, -2, -2, 1])
    pairs = np.maximum(adjugate @ planes.swapaxes(1, 2), 0)
    return np.ascontiguousarray(adjugate, np.float32), np.ascontiguousarray(pairs, np.float32)


@kernel
def gradient(
    observed: Array,
    weight: Array,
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

    ``observed``, ``weight`` and ``noise`` cover the whole recording, as in `Likelihood`.
    ``power`` is the ``(sources, bands, frames)`` tile that starts at ``first_band`` and
    ``first_frame``. ``adjugate`` and ``pairs`` come from `constants`.

    ``out`` is ``(sources, 2, bands, frames)``, and gets ``tr(S^-1 C S^-1 R_j)`` and
    ``tr(S^-1 R_j)``, both times the weight. ``det`` is ``(bands, frames)``.
    """
    sources, rows, frames = power.shape
    span = slice(first_frame, first_frame + frames)
    trace = np.empty(frames, np.float32)
    scale = np.empty(frames, np.float32)
    zero = np.float32(0)
    half = np.float32(0.5)
    total = 0.0
    for row in range(rows):
        band = first_band + row
        left = observed[band, 0][span]
        cross_re = observed[band, 1][span]
        cross_im = observed[band, 2][span]
        right = observed[band, 3][span]
        m = pairs[band]
        noise_power = noise[band]
        w = weight[band][span]
        det_row = det[row]
        # Sum tr(S^-1 C) det S in `trace`, and 2 det S in `det_row`. `out` holds c_j and d_j.
        for n in range(frames):
            trace[n] = noise_power * (left[n] + right[n])
            det_row[n] = noise_power * noise_power * m[sources, sources]
        for j in range(sources):
            c = out[j, 0, row]
            d = out[j, 1, row]
            v = power[j, row]
            from_noise = noise_power * m[j, sources]
            _weighted_sum(m[j], power, row, from_noise, d)
            a0, a1, a2, a3 = adjugate[band, j]
            for n in range(frames):
                c[n] = max(a0 * left[n] + a1 * cross_re[n] + a2 * cross_im[n] + a3 * right[n], zero)
                trace[n] += v[n] * c[n]
            for n in range(frames):
                det_row[n] += v[n] * (d[n] + from_noise)
        # Divide by det S.
        row_total = zero
        for n in range(frames):
            det_row[n] *= half
            inverse = np.float32(1) / det_row[n]
            trace[n] *= inverse
            scale[n] = w[n] * inverse
            row_total += w[n] * trace[n]
        total += float(row_total)
        # Turn c_j into the negative term, and d_j into the positive term.
        for j in range(sources):
            c = out[j, 0, row]
            d = out[j, 1, row]
            for n in range(frames):
                c[n] = max(trace[n] * d[n] - c[n], zero) * scale[n]
                d[n] *= scale[n]
    return total


@kernel
def _weighted_sum(weights: Array, power: Array, row: int, offset: np.float32, out: Array) -> None:
    """Write ``offset + sum_k weights[k] power[k, row]`` to ``out``, four sources to a pass."""
    sources = len(power)
    frames = len(out)
    zero = np.float32(0)
    for k in range(0, sources, 4):
        k1 = min(k + 1, sources - 1)
        k2 = min(k + 2, sources - 1)
        k3 = min(k + 3, sources - 1)
        v0 = power[k, row]
        v1 = power[k1, row]
        v2 = power[k2, row]
        v3 = power[k3, row]
        w0 = weights[k]
        w1 = weights[k1] if k + 1 < sources else zero
        w2 = weights[k2] if k + 2 < sources else zero
        w3 = weights[k3] if k + 3 < sources else zero
        if k == 0:
            for n in range(frames):
                out[n] = offset + w0 * v0[n] + w1 * v1[n] + w2 * v2[n] + w3 * v3[n]
        else:
            for n in range(frames):
                out[n] += w0 * v0[n] + w1 * v1[n] + w2 * v2[n] + w3 * v3[n]

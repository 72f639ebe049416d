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
    """For ``(bands, sources, 2, 2)`` covariances: the weights that give ``c``, and ``m``."""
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
    """Weighted ``tr(S^-1 C S^-1 R_j)`` and ``tr(S^-1 R_j)``. Returns the sum of ``tr(S^-1 C)``."""
    sources, rows, frames = power.shape
    span = slice(first_frame, first_frame + frames)
    fit, scale = np.empty(frames, np.float32), np.empty(frames, np.float32)
    zero, half, total = np.float32(0), np.float32(0.5), 0.0
    for row in range(rows):
        band = first_band + row
        left, re = observed[band, 0][span], observed[band, 1][span]
        im, right = observed[band, 2][span], observed[band, 3][span]
        m, floor, w, twice = pairs[band], noise[band], weight[band][span], det[row]
        for n in range(frames):
            fit[n] = floor * (left[n] + right[n])
            twice[n] = floor * floor * m[sources, sources]
        for j in range(sources):
            c, d, v = out[j, 0, row], out[j, 1, row], power[j, row]
            from_noise = floor * m[j, sources]
            _combine(m[j], power, row, from_noise, d)
            a0, a1, a2, a3 = adjugate[band, j]
            for n in range(frames):
                c[n] = max(a0 * left[n] + a1 * re[n] + a2 * im[n] + a3 * right[n], zero)
                fit[n] += v[n] * c[n]
            for n in range(frames):
                twice[n] += v[n] * (d[n] + from_noise)
        row_total = zero
        for n in range(frames):
            twice[n] *= half
            inverse = np.float32(1) / twice[n]
            fit[n] *= inverse
            scale[n] = w[n] * inverse
            row_total += w[n] * fit[n]
        total += float(row_total)
        for j in range(sources):
            c, d = out[j, 0, row], out[j, 1, row]
            for n in range(frames):
                c[n] = max(fit[n] * d[n] - c[n], zero) * scale[n]
                d[n] *= scale[n]
    return total


@kernel
def _combine(weights: Array, power: Array, row: int, offset: np.float32, out: Array) -> None:
    """``offset + sum_k weights[k] power[k, row]``, four sources to a pass."""
    sources, frames = len(power), len(out)
    zero = np.float32(0)
    for k in range(0, sources, 4):
        k1, k2, k3 = min(k + 1, sources - 1), min(k + 2, sources - 1), min(k + 3, sources - 1)
        v0, v1, v2, v3 = power[k, row], power[k1, row], power[k2, row], power[k3, row]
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

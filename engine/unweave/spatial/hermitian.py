"""Hermitian matrices held as real planes, so that loops over frames vectorise.

An I x I matrix takes I * I planes. Plane ``i * I + k`` is the real part of entry ``(i, k)`` where
``i <= k``, and the imaginary part of entry ``(k, i)`` otherwise. Stereo is therefore: left power,
real and imaginary part of left times conjugate right, right power.
"""

from functools import cache, reduce
from math import isqrt

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel

_LEAST_EIGENVALUE_RATIO = 1e-14
"""The least eigenvalue, against the largest. Anything smaller is float64's rounding error."""
_LEAST_EIGENVALUE = 1e-150
"""The floor for a matrix of zeros. Its inverse can still be squared in float64."""


def pack(matrices: Array) -> Array:
    """Pack ``(..., I, I)`` complex matrices as ``(..., I * I)`` real planes."""
    size = matrices.shape[-1]
    return np.where(_is_upper(size), matrices.real, -matrices.imag).reshape(
        *matrices.shape[:-2], -1
    )


def unpack(planes: Array) -> Array:
    """Unpack ``(..., I * I)`` real planes to ``(..., I, I)`` complex128."""
    size = isqrt(planes.shape[-1])
    parts = planes.reshape(-1, size * size) @ _unpacking(size)
    return np.asarray(parts.view(np.complex128).reshape(*planes.shape[:-1], size, size))


@cache
def _is_upper(size: int) -> Array:
    return np.triu(np.ones((size, size), bool))


@cache
def _unpacking(size: int) -> Array:
    """``(I * I, 2 * I * I)``: what each plane adds to each entry's real and imaginary part."""
    planes = np.eye(size * size).reshape(-1, size, size)
    below = np.tril(planes, -1)
    real = np.triu(planes) + np.triu(planes, 1).swapaxes(-1, -2)
    return np.stack([real, below.swapaxes(-1, -2) - below], axis=-1).reshape(size * size, -1)


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of ``(..., I, K)`` matrices."""
    return matrices.conj().swapaxes(-1, -2)


def trace(matrices: Array) -> Array:
    """The real part of the trace: ``(..., I, I)`` to ``(...)``."""
    return np.asarray(np.einsum("...ii->...", matrices).real)


def determinant(matrices: Array) -> Array:
    """The real part of the determinant: ``(..., I, I)`` to ``(...)``.

    Stereo is written out, as LAPACK is slow on so small a matrix.
    """
    if matrices.shape[-1] != 2:
        return np.asarray(np.linalg.det(matrices).real)
    diagonal = matrices[..., 0, 0] * matrices[..., 1, 1]
    antidiagonal = matrices[..., 0, 1] * matrices[..., 1, 0]
    return np.asarray((diagonal - antidiagonal).real)


def inverse(matrices: Array) -> Array:
    """The inverses of Hermitian ``(..., I, I)`` matrices. Stereo is written out here too."""
    if matrices.shape[-1] != 2:
        return np.linalg.inv(matrices)
    adjugate = matrices[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([[1, -1], [-1, 1]])
    return np.asarray(adjugate / determinant(matrices)[..., None, None])


def product(*factors: Array) -> Array:
    """The matrix product over the last two axes, without the call to BLAS for each of ``@``."""
    result, *others = factors
    for other in others:
        terms = (result[..., :, k, None] * other[..., None, k, :] for k in range(other.shape[-2]))
        result = reduce(np.add, terms)
    return result


def matrix_power(matrices: Array, exponent: float) -> Array:
    """A power of positive semi-definite ``(..., I, I)`` matrices, with floored eigenvalues."""
    [power] = matrix_powers(matrices, exponent)
    return power


def matrix_powers(matrices: Array, *exponents: float) -> list[Array]:
    """Several of `matrix_power`, from one decomposition."""
    values, vectors = np.linalg.eigh(matrices)
    floor = np.maximum(_LEAST_EIGENVALUE_RATIO * values[..., -1:], _LEAST_EIGENVALUE)
    values = np.maximum(values, floor)
    return [(vectors * values[..., None, :] ** each) @ adjoint(vectors) for each in exponents]


@kernel
def invert_model(
    power: Array, spatial: Array, noise: float, real: Array, imag: Array, det: Array
) -> None:
    """The inverse and determinant of ``S = sum_j v_j R_j + noise I`` over one band's frames.

    ``power`` is v, ``(sources, frames)``, and ``spatial`` is R, ``(sources, I, I)``. The inverse
    goes to ``real`` and ``imag``, both float64 ``(I, I, frames)``, and the determinant to ``det``.

    This is Gauss-Jordan elimination in place. S is positive definite, so its pivots are real and
    positive, and no rows need swapping.
    """
    size, _, frames = real.shape
    for i in range(size):
        for k in range(size):
            re, im = real[i, k], imag[i, k]
            for n in range(frames):
                re[n] = noise if i == k else 0.0
                im[n] = 0.0
            for j in range(len(power)):
                v = power[j]
                entry = spatial[j, i, k]
                for n in range(frames):
                    re[n] += v[n] * entry.real
                    im[n] += v[n] * entry.imag

    factor_re, factor_im = np.empty(frames), np.empty(frames)
    for n in range(frames):
        det[n] = 1.0
    for p in range(size):
        # Divide row p by its pivot.
        pivot = real[p, p]
        for n in range(frames):
            det[n] *= pivot[n]
            factor_re[n] = 1.0 / pivot[n]
            pivot[n] = 1.0
        for k in range(size):
            re, im = real[p, k], imag[p, k]
            for n in range(frames):
                re[n] *= factor_re[n]
                im[n] *= factor_re[n]
        # From each other row, take the multiple of row p that clears its column p.
        for i in range(size):
            if i == p:
                continue
            re, im = real[i, p], imag[i, p]
            for n in range(frames):
                factor_re[n], factor_im[n] = re[n], im[n]
                re[n], im[n] = 0.0, 0.0
            for k in range(size):
                re, im = real[i, k], imag[i, k]
                row_re, row_im = real[p, k], imag[p, k]
                for n in range(frames):
                    re[n] -= factor_re[n] * row_re[n] - factor_im[n] * row_im[n]
                    im[n] -= factor_re[n] * row_im[n] + factor_im[n] * row_re[n]

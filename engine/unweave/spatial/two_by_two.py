"""Hermitian 2 x 2 matrices by the thousand, as ``(4, ...)`` packed planes (see `hermitian`).

NumPy is ten times slower on the same matrices as complex ``(..., 2, 2)`` arrays.
"""

import numpy as np

from unweave.arrays import Array


def determinant(matrices: Array) -> Array:
    left, real, imaginary, right = matrices
    return np.asarray(left * right - real * real - imaginary * imaginary)


def adjugate(matrices: Array) -> Array:
    """The inverse times the determinant."""
    left, real, imaginary, right = matrices
    return np.array([right, -real, -imaginary, left])


def inverse(matrices: Array) -> Array:
    return np.asarray(adjugate(matrices) / determinant(matrices))


def inner(first: Array, second: Array) -> Array:
    """``tr(first second)``."""
    terms = first * second
    return np.asarray(terms[0] + terms[3] + 2 * (terms[1] + terms[2]))


def sandwich(outside: Array, inside: Array) -> Array:
    """``outside inside outside``, which is ``tr(A B) A - det(A) adj(B)`` for 2 x 2 matrices."""
    return np.asarray(inner(outside, inside) * outside - determinant(outside) * adjugate(inside))


def geometric_mean(first: Array, second: Array) -> Array:
    """The positive definite X with ``X first^-1 X = second``."""
    first_scale = np.sqrt(np.abs(determinant(first))) + 1e-150
    second_scale = np.sqrt(np.abs(determinant(second))) + 1e-150
    total = first / first_scale + second / second_scale
    return np.asarray(np.sqrt(first_scale * second_scale / np.abs(determinant(total))) * total)

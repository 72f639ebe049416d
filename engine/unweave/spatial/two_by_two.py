"""Hermitian 2 x 2 matrices as four numbers (see `hermitian`), for use inside kernels."""

import math

from unweave.arrays import Array
from unweave.runtime.kernels import kernel

Matrix = tuple[float, float, float, float]
IDENTITY = (1.0, 0.0, 0.0, 1.0)
_LEAST_SCALE = 1e-150


@kernel
def read(entries: Array) -> Matrix:
    """Read a matrix from a complex ``(2, 2)`` array."""
    return entries[0, 0].real, entries[0, 1].real, entries[0, 1].imag, entries[1, 1].real


@kernel
def of_planes(planes: Array) -> Matrix:
    """Read a matrix from a real ``(4,)`` array."""
    return planes[0], planes[1], planes[2], planes[3]


@kernel
def write(matrix: Matrix, entries: Array) -> None:
    """Write a matrix into a complex ``(2, 2)`` array."""
    left, real, imaginary, right = matrix
    entries[0, 0] = left
    entries[0, 1] = complex(real, imaginary)
    entries[1, 0] = complex(real, -imaginary)
    entries[1, 1] = right


@kernel
def blend(a: float, first: Matrix, b: float, second: Matrix) -> Matrix:
    """``a first + b second``."""
    return (
        a * first[0] + b * second[0],
        a * first[1] + b * second[1],
        a * first[2] + b * second[2],
        a * first[3] + b * second[3],
    )


@kernel
def determinant(matrix: Matrix) -> float:
    left, real, imaginary, right = matrix
    return left * right - real * real - imaginary * imaginary


@kernel
def adjugate(matrix: Matrix, scale: float) -> Matrix:
    """The inverse times the determinant, and times ``scale``."""
    left, real, imaginary, right = matrix
    return scale * right, -scale * real, -scale * imaginary, scale * left


@kernel
def inverse(matrix: Matrix) -> Matrix:
    return adjugate(matrix, 1 / determinant(matrix))


@kernel
def inner(first: Matrix, second: Matrix) -> float:
    """``tr(first second)``."""
    off_diagonal = first[1] * second[1] + first[2] * second[2]
    return first[0] * second[0] + first[3] * second[3] + 2 * off_diagonal


@kernel
def sandwich(outside: Matrix, inside: Matrix) -> Matrix:
    """``outside inside outside``, which is ``tr(A B) A - det(A) adj(B)`` for 2 x 2 matrices."""
    return blend(inner(outside, inside), outside, -1.0, adjugate(inside, determinant(outside)))


@kernel
def geometric_mean(first: Matrix, second: Matrix) -> Matrix:
    """The positive definite X with ``X first^-1 X = second``."""
    first_scale = math.sqrt(abs(determinant(first))) + _LEAST_SCALE
    second_scale = math.sqrt(abs(determinant(second))) + _LEAST_SCALE
    total = blend(1 / first_scale, first, 1 / second_scale, second)
    scale = math.sqrt(first_scale * second_scale / abs(determinant(total)))
    return blend(scale / first_scale, first, scale / second_scale, second)

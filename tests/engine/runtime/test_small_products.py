"""The kernels' own matrix products against NumPy's, at sizes on and off their blocks."""

import numpy as np
import pytest

from unweave.runtime.small_products import add_product, aligned_zeros, multiply_rows

SIZES = [(1, 1, 1), (4, 8, 16), (5, 3, 17), (7, 9, 47), (2, 24, 15), (3, 5, 64), (6, 2, 81)]
GUARD = 7.0


def matrix(rows, columns):
    return np.random.default_rng([rows, columns]).random((rows, columns), np.float32)


@pytest.mark.parametrize(("rows", "depth", "columns"), SIZES)
def test_a_product_is_added_once_and_nothing_else_is_written(rows, depth, columns):
    left = matrix(rows, depth + 1)[:, :depth]
    right = matrix(depth, columns)
    out = np.full((rows + 1, columns), GUARD, np.float32)
    add_product(left, right, out[:rows])
    np.testing.assert_allclose(out[:rows], GUARD + left @ right, rtol=1e-6)
    np.testing.assert_array_equal(out[rows], GUARD)


@pytest.mark.parametrize(("rows", "others", "columns"), SIZES)
def test_each_row_is_multiplied_with_each_other(rows, others, columns):
    left = matrix(rows, columns)
    right = matrix(others, columns)
    out = np.full((rows + 1, others + 1), GUARD, np.float32)
    multiply_rows(left, right, out[:rows, :others])
    np.testing.assert_allclose(out[:rows, :others], left @ right.T, rtol=1e-6)
    np.testing.assert_array_equal(out[rows], GUARD)
    np.testing.assert_array_equal(out[:, others], GUARD)


@pytest.mark.parametrize("columns", [1, 16, 37])
def test_every_row_of_aligned_zeros_starts_a_line_of_the_cache(columns):
    array = aligned_zeros(2, 3, 5, columns)
    np.testing.assert_array_equal(array, np.zeros((2, 3, 5, columns), np.float32), strict=True)
    assert {array[index].ctypes.data % 64 for index in np.ndindex(2, 3, 5)} == {0}
    array[:] = numbers = np.arange(array.size).reshape(array.shape)
    np.testing.assert_array_equal(array, numbers)

"""Vectors in a kernel give what NumPy gives, and touch nothing past their count."""

import numpy as np
import pytest

from unweave.runtime.kernels import kernel
from unweave.runtime.vectors import LANES, at_least, double, load, prefetch, single, store, total


@kernel
def _formula(first, second, length, out):
    summed = double(0)
    for n in range(0, length, LANES):
        count = length - n
        a = load(first, (1, n), count)
        prefetch(first, (2**40, n))  # far outside, which must do no harm
        b = load(second, (n,), count)
        store(out, (n,), count, at_least((2 * a - single(b)) / (1 + a * a), -0.25))
        summed += b * a
    return total(summed)


@pytest.mark.parametrize("length", [1, 15, 16, 17, 40])
def test_arithmetic_in_both_precisions_stops_at_the_count(length):
    random = np.random.default_rng(length)
    first = random.normal(size=(2, 64)).astype(np.float32)
    second = random.normal(size=64)
    out = np.full(64, 7, np.float32)
    summed = _formula(first, second, length, out)
    a = first[1, :length]
    b = second[:length]
    np.testing.assert_allclose(
        out[:length], np.maximum((2 * a - b) / (1 + a * a), -0.25), atol=1e-6
    )
    assert (out[length:] == 7).all()
    assert summed == pytest.approx(a @ b, rel=1e-12)

import numpy as np
import pytest

from unweave.networks.compact import Compact, joined


@pytest.mark.parametrize("largest", [0.0, 1e-3, 1.0, 7.99999, 8.0, -8.0, 3000.0])
def test_16_bits_keep_values_of_any_size(largest):
    values = (largest * np.random.default_rng(0).uniform(-1, 1, (5, 9, 3))).astype(np.float32)
    values[0, 0, 0] = largest
    compact = Compact.in_16_bits(values)
    assert compact.codes.nbytes == values.nbytes // 2
    np.testing.assert_allclose(joined([compact]), values, rtol=0, atol=abs(largest) / 16384)


def test_pieces_are_joined_each_with_its_own_step():
    values = np.arange(2 * 10 * 3, dtype=np.float32).reshape(2, 3, 10)
    values[..., 4:] *= 100
    pieces = [Compact.in_16_bits(values[..., :4]).at(slice(1, None))]
    pieces += [Compact.in_16_bits(values[..., 4:7]), Compact.exact(values[..., 7:])]
    np.testing.assert_array_equal(joined(pieces), values[..., 1:], strict=True)

import numpy as np
import pytest

from unweave.guidance.network.layers import NumpyLayers
from unweave.guidance.network.medians import running_median


def test_the_running_median():
    values = np.random.default_rng(0).standard_normal((3, 40)).astype(np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(values, ((0, 0), (3, 3)), "reflect"), 7, 1
    )
    np.testing.assert_array_equal(running_median(values, 7), np.median(windows, axis=-1))


@pytest.mark.parametrize("size", [(1, 1), (3, 3), (1, 5)])
def test_the_convolution(size):
    random = np.random.default_rng(0)
    x, taps, bias = (random.standard_normal(shape) for shape in ((2, 6, 7, 3), (*size, 3, 4), 4))
    around = np.pad(x, ((0, 0), *((n // 2, n // 2) for n in size), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(around, size, (1, 2))
    wanted = np.einsum("bfncij,ijco->bfno", windows, taps) + bias
    layers = NumpyLayers({"a": taps.reshape(-1, 4), "a bias": bias})
    np.testing.assert_allclose(layers.rectified("a", x, 4, size), np.maximum(wanted, 0), atol=1e-5)

import numpy as np

from unweave.networks.medians import running_median


def test_the_running_median():
    values = np.random.default_rng(0).standard_normal((3, 40)).astype(np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(values, ((0, 0), (3, 3)), "reflect"), 7, 1
    )
    np.testing.assert_array_equal(running_median(values, 7), np.median(windows, axis=-1))

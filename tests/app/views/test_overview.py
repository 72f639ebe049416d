import numpy as np
import pytest

from unweave.audio.recording import Recording
from unweave.runtime.steps import run_to_end
from unweave_app.views.overview import _peaks


@pytest.mark.parametrize(("per_column", "channels"), [(1, 1), (7, 2), (600, 3)])
def test_each_column_has_its_largest_sample(per_column, channels):
    samples = np.random.default_rng(0).normal(size=(2048 * per_column, channels)).astype("f4")
    expected = np.abs(samples).reshape(2048, -1).max(axis=1)
    peaks = run_to_end(_peaks(Recording(samples, 8000)))
    np.testing.assert_allclose(peaks, expected / expected.max(), rtol=1e-6)

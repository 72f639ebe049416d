import numpy as np
import pytest

from unweave.arrays import padded
from unweave.runtime import mapped_arrays


@pytest.mark.parametrize(("start", "count"), [(0, 50), (-7, 20), (45, 20), (-30, 10), (60, 5)])
def test_frames_read_from_the_file_are_those_written_through_the_map(start, count, monkeypatch):
    monkeypatch.setattr(mapped_arrays, "MEMORY_BYTES", 0)
    stems = mapped_arrays.zeros((3, 50, 2))
    stems[:] = np.random.default_rng(0).normal(size=stems.shape)
    for samples in (stems[1], stems[2, 10:], stems[1, :, :1]):
        read = mapped_arrays.read_frames(samples, start, count)
        np.testing.assert_array_equal(read, padded(samples, start, count))

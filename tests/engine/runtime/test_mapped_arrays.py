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


@pytest.mark.parametrize("place", [np.s_[1], np.s_[2, 10:33], np.s_[1, :, :1], np.s_[0, 7:7]])
def test_frames_written_to_the_file_show_in_the_map_and_nowhere_else(place, monkeypatch):
    monkeypatch.setattr(mapped_arrays, "MEMORY_BYTES", 0)
    monkeypatch.setattr(mapped_arrays, "_WRITE_BYTES", 24)
    stems = mapped_arrays.zeros((3, 50, 2))
    stems[:] = wanted = np.ones(stems.shape, np.float32)
    wanted[place] = samples = np.random.default_rng(0).normal(size=stems[place].shape)
    mapped_arrays.write_frames(stems[place], samples)
    np.testing.assert_array_equal(stems, wanted)


@pytest.mark.parametrize("frames", [0, 1, 49, 50, 51, 120])
def test_blocks_are_gathered_whole_on_either_side_of_the_move_to_a_file(frames, monkeypatch):
    monkeypatch.setattr(mapped_arrays, "_SPOOL_BYTES", 50 * 2 * 4)
    samples = np.random.default_rng(0).random((frames, 2), np.float32)
    blocks = (samples[start : start + 7] for start in range(0, frames, 7))
    whole = mapped_arrays.gathered(blocks, channels=2)
    np.testing.assert_array_equal(whole, samples, strict=True)
    assert mapped_arrays.bytes_in_memory(whole) == (samples.nbytes if frames <= 50 else 0)

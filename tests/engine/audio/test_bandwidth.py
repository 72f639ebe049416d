import numpy as np
import pytest
import soxr
from scipy.signal import lfilter

from unweave.audio.bandwidth import original_rate
from unweave.audio.recording import Recording
from unweave.runtime.steps import run_to_end


def noise(seconds, rate):
    return np.random.default_rng(0).normal(0, 0.1, (round(seconds * rate), 1)).astype(np.float32)


def found(samples, rate=48000):
    return run_to_end(original_rate(Recording(samples.astype(np.float32), rate)))


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050])
def test_a_lower_rate_is_found_through_16_bit_rounding(rate):
    raised = soxr.resample(noise(3, rate), rate, 48000)
    assert found(np.round(raised * 2**15) / 2**15) == rate


def test_a_dull_sound_silence_and_a_moment_keep_their_rate():
    dull = lfilter([1e-4], np.poly([0.95] * 3), noise(3, 48000), axis=0)
    for samples in (dull, np.zeros((9600, 2)), noise(0.001, 48000)):
        assert found(samples) == 48000


def test_one_bright_sound_in_a_long_call_keeps_the_rate():
    samples = soxr.resample(noise(60, 8000), 8000, 48000)
    samples[7 * 48000 :][:9600] += noise(0.2, 48000)
    assert found(samples) == 48000

import numpy as np
import pytest
from scipy.signal import fftconvolve

from tests.engine.rooms import room_response
from tests.sounds import RATE
from unweave.audio.recording import Recording
from unweave.runtime.steps import run_to_end
from unweave.spatial.reverberation import reverberation_time


@pytest.mark.parametrize("reverb_s", [0.25, 0.6])
def test_the_reverberation_time_is_estimated(reverb_s):
    noise = np.random.default_rng(0).standard_normal(8 * RATE)
    bursts = np.where(np.arange(len(noise)) % 12000 < 3000, noise, 0)
    response = room_response(seed=1, lag=0, reverb_s=reverb_s)
    recording = Recording(fftconvolve(bursts[:, None], response).astype(np.float32), RATE)
    assert run_to_end(reverberation_time(recording)) == pytest.approx(reverb_s, rel=0.3)

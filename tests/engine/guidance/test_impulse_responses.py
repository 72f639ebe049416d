"""What a measured response says of its source."""

import os

import numpy as np
import soundfile

from unweave.audio.recording import Recording
from unweave.guidance.impulse_responses import load_response, response_covariance
from unweave.project.guides import Response
from unweave.runtime.work_cache import WorkCache
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

RATE = 8000


def test_the_covariance_has_the_responses_gain_and_delay():
    filters = np.zeros((2, 8))
    filters[0, 1], filters[1, 4] = 1, 0.5
    bands = pooled(Stft(512, 2, RATE), 0)
    vectors = np.fft.rfft(filters, 512).T
    wanted = vectors[:, :, None] * vectors[:, None].conj() / 1.25
    np.testing.assert_allclose(response_covariance(filters, bands), wanted, atol=0.01)


def test_a_file_that_was_changed_is_read_again_though_its_size_is_the_same(tmp_path):
    response = Response(audio=tmp_path / "room.wav")
    recording = Recording(np.zeros((100, 2), np.float32), RATE)
    cache = WorkCache()
    for seconds, right in enumerate((0.25, 0.5), 1):
        soundfile.write(response.audio, [[0.5, right]] * 8, RATE, "FLOAT")
        os.utime(response.audio, (10 * seconds, 10 * seconds))
        assert load_response(response, recording, cache)[:, 0].tolist() == [0.5, right]

import numpy as np
import pytest

from tests.sounds import RATE
from tests.speech import noisy_talk
from unweave.audio.recording import Recording
from unweave.networks.speech import speech_shares
from unweave.networks.speech_cues import speech_bands, speech_cues
from unweave.runtime.steps import run_to_end


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
def test_a_tone_has_one_band_and_a_steady_phase_at_any_rate(rate):
    bands = speech_bands(rate)
    tone = np.sin(2 * np.pi * 1030 * np.arange(rate) / rate, dtype="f4")[:, None]
    cues = speech_cues(bands.stft.analyse(tone), bands)[10:-10]
    assert set(cues[..., 0].argmax(axis=1)) == {41}
    turn = np.exp(2j * np.pi * (1030 - bands.frequencies[41]) * bands.stft.hop_s)
    np.testing.assert_allclose(cues[:, 41, 2] + 1j * cues[:, 41, 3], turn / 2, atol=0.01)


def test_the_shares_depend_on_neither_the_level_nor_where_a_stretch_starts():
    mixture = np.tile(sum(noisy_talk()), (2, 1))
    whole = run_to_end(speech_shares(Recording(mixture, RATE)))
    part = run_to_end(speech_shares(Recording(1e-4 * mixture[2 * RATE : 9 * RATE], RATE)))
    difference = part.speech - whole.speech[:, 200:][:, : part.speech.shape[1]]
    assert np.abs(difference).mean() < 0.35 * whole.speech.std()

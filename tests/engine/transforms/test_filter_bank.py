"""The ERB filter bank, and eq. 33 over time."""

import numpy as np
import pytest

from unweave.audio.recording import Recording
from unweave.runtime.steps import run_to_end
from unweave.spatial.analysis import analyse, analyse_by_filters
from unweave.transforms.bands import erb
from unweave.transforms.filter_bank import FilterBank
from unweave.transforms.stft import Stft


@pytest.mark.parametrize("overlap", [2, 4])
@pytest.mark.parametrize("length", [1, 300, 5001])
def test_it_reconstructs_exactly(overlap, length):
    samples = np.random.default_rng(0).normal(size=(length, 2)).astype(np.float32)
    bank = FilterBank(erb(Stft(256, overlap, 8000), 40), length)
    np.testing.assert_allclose(bank.synthesise(bank.analyse(samples)), samples, atol=1e-5)


def test_a_tone_and_a_click_lie_where_the_stft_has_them():
    samples = np.sin(np.arange(8000) * 0.5, dtype=np.float32)[:, None] * np.float32([1, 0.5])
    samples[4096] += 60
    recording = Recording(samples, 8000)
    bands = erb(Stft(256, 2, 8000), 40)
    filtered = analyse_by_filters(recording, FilterBank(bands, 8000))
    pooled = run_to_end(analyse(recording, bands))
    assert filtered.power[:, 10].argmax() == pooled.power[:, 10].argmax()
    assert filtered.power[-5].argmax() == pooled.power[-5].argmax() == 32
    np.testing.assert_allclose(filtered.power[-8:, 32], pooled.power[-8:, 32], rtol=0.2)


def test_averaging_over_frames_is_eq_33():
    samples = np.random.default_rng(0).normal(size=(2000, 2)).astype(np.float32)
    analysis = run_to_end(analyse(Recording(samples, 8000), erb(Stft(256, 2, 8000), 40)))
    c = analysis.covariance
    wanted = c[..., :-2] / 4 + c[..., 1:-1] / 2 + c[..., 2:] / 4
    np.testing.assert_allclose(analysis.averaged(1).covariance[..., 1:-1], wanted, atol=1e-5)

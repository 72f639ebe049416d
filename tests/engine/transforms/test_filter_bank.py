"""The ERB filter bank, and eq. 33 over time."""

import numpy as np
import pytest

from tests.sounds import placed, sdr, separated
from unweave import Position, Source
from unweave.audio.recording import Recording
from unweave.project.model import Harmonic
from unweave.runtime.steps import run_to_end
from unweave.spatial.analysis import analyse, analyse_by_filters
from unweave.transforms.bands import erb, erb_filters, erb_rate
from unweave.transforms.filter_bank import FilterBank
from unweave.transforms.patterns import harmonic_bank
from unweave.transforms.stft import Stft


@pytest.mark.parametrize("overlap", [2, 4])
@pytest.mark.parametrize("length", [1, 300, 5001])
@pytest.mark.parametrize("count", [40, 350])
def test_it_reconstructs_exactly(overlap, length, count):
    samples = np.random.default_rng(0).normal(size=(length, 2)).astype(np.float32)
    bank = FilterBank(erb_filters(Stft(256, overlap, 8000), count), length)
    np.testing.assert_allclose(bank.synthesise(bank.analyse(samples)), samples, atol=1e-5)


def test_a_tone_and_a_click_lie_where_the_stft_has_them():
    samples = np.sin(np.arange(8000) * 0.5, dtype=np.float32)[:, None] * np.float32([1, 0.5])
    samples[4096] += 60
    recording = Recording(samples, 8000)
    bands = erb_filters(Stft(256, 2, 8000), 40)
    filtered = analyse_by_filters(recording, FilterBank(bands, 8000))
    pooled = run_to_end(analyse(recording, bands))
    assert filtered.power[:, 10].argmax() == pooled.power[:, 10].argmax()
    assert filtered.power[-5].argmax() == pooled.power[-5].argmax() == 32
    np.testing.assert_allclose(filtered.power[-8:, 32], pooled.power[-8:, 32], rtol=0.2)


@pytest.mark.parametrize(
    ("size", "rate"), [(16, 8000), (1024, 16000), (2048, 44100), (65536, 8000)]
)
def test_its_bands_are_even_on_the_erb_scale_under_any_window(size, rate):
    bands = erb_filters(Stft(size, 2, rate), 350)
    wanted = np.linspace(0, 349, 350)
    found = 349 * erb_rate(bands.frequencies) / erb_rate(rate / 2)
    np.testing.assert_allclose(found, wanted, atol=0.4)
    np.testing.assert_allclose(bands.windows.sum(axis=0), 1, rtol=1e-5)


def test_a_fit_tells_apart_two_low_tones_in_one_bin():
    """They are a third of a bin apart, and a third source between them could explain their sum."""
    time = np.arange(24000) / 8000
    fade = np.sin(np.pi * time / 3)
    pans = (-0.8, 0, 0.8)
    truth = np.array(
        [
            placed(fade * np.sin(2 * np.pi * hz * time), p)
            for hz, p in zip((55, 900, 65), pans, strict=True)
        ]
    )
    sources = [Source(name=str(pan), position=Position(pan, locked=True)) for pan in pans]
    settings = {"method": "gem", "evidence": False, "window_samples": 256, "iterations": 10}
    result = separated(truth.sum(axis=0), sources, 8000, representation="erb-bank", **settings)
    fitted, _ = result.models[0]
    assert np.diff(fitted.bands.frequencies)[:30].max() < 3
    power = analyse_by_filters(fitted.clip, fitted.bank).power.sum(axis=1)
    low, between, high = np.interp([55, 60, 65], fitted.bands.frequencies, power)
    assert between < 0.01 * min(low, high)
    assert min(map(sdr, truth, result.audio)) > 30


def test_harmonic_patterns_are_as_fine_as_the_bands():
    bands = erb_filters(Stft(256, 2, 8000), 350)
    [[comb]] = harmonic_bank(Harmonic(low_hz=55, high_hz=56, parts=1), bands)
    on, beside = np.interp([55, 65], bands.frequencies, comb)
    assert beside < 0.01 * on


def test_averaging_over_frames_is_eq_33():
    samples = np.random.default_rng(0).normal(size=(2000, 2)).astype(np.float32)
    analysis = run_to_end(analyse(Recording(samples, 8000), erb(Stft(256, 2, 8000), 40)))
    c = analysis.covariance
    wanted = c[..., :-2] / 4 + c[..., 1:-1] / 2 + c[..., 2:] / 4
    np.testing.assert_allclose(analysis.averaged(1).covariance[..., 1:-1], wanted, atol=1e-5)

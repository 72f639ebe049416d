import numpy as np
import pytest

from tests.sounds import sdr
from unweave.audio.recording import Recording
from unweave.runtime.steps import run_to_end
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import erb, pooled
from unweave.transforms.filtering import add_filtered
from unweave.transforms.stft import Stft


@pytest.mark.parametrize("length", [1, 100, 512, 513, 400_001])
@pytest.mark.parametrize(("size", "overlap"), [(512, 2), (768, 4)])
def test_reconstruction_is_exact(length, size, overlap):
    samples = np.random.default_rng(0).standard_normal((length, 2)).astype(np.float32)
    out = np.zeros((1, length, 2), np.float32)
    run_to_end(add_filtered(out, samples, Stft(size, overlap, 8000), lambda x, _: x[None]))
    assert sdr(samples, out[0]) > 125


def test_a_stretch_alone_is_exact_too():
    samples = np.random.default_rng(0).standard_normal((9000, 1)).astype(np.float32)
    out = np.zeros((1, 1234, 1), np.float32)
    run_to_end(add_filtered(out, samples, Stft(512, 4, 8000), lambda x, _: x[None], start=3001))
    assert sdr(samples[3001:4235], out[0]) > 125


@pytest.mark.parametrize("channels", [1, 2, 3])
@pytest.mark.parametrize("order", ["C", "F"])
def test_filtered_stems_are_added_as_the_plain_synthesis_gives_them(channels, order):
    random = np.random.default_rng(0)
    stft = Stft(4096, 4, 8000)
    samples = random.standard_normal((150_000, channels)).astype(np.float32)
    gains = random.random((2, channels, stft.bins, stft.count(len(samples))))
    before = random.standard_normal((2, 140_000, channels)).astype(np.float32)
    stems = before.copy(order)

    run_to_end(add_filtered(stems, samples, stft, lambda x, n: gains[..., n] * x, start=5000))

    first = 5000 - stft.first_sample(0)
    plain = stft.synthesise(gains * stft.analyse(samples))[..., first : first + 140_000]
    np.testing.assert_allclose(stems, before + plain.swapaxes(1, 2), atol=1e-5)


def test_a_click_and_a_tone_are_where_the_axes_say():
    stft = Stft(size=512, overlap=4, sample_rate=8000)
    time = np.arange(8000) / 8000
    samples = np.stack([time == 0.4, np.sin(2 * np.pi * 1000 * time)], axis=1)
    click, tone = np.abs(stft.analyse(samples))
    assert stft.times(8000)[click.sum(axis=0).argmax()] == pytest.approx(0.4)
    assert stft.frequencies[tone.sum(axis=1).argmax()] == 1000


@pytest.mark.parametrize("make", [lambda s: pooled(s, 0.02), lambda s: erb(s, 200)])
def test_bands_share_out_every_bin(make):
    bands = make(Stft(4096, 2, 44100))
    assert len(bands) < 400
    np.testing.assert_allclose(bands.windows.sum(axis=0), 1, atol=1e-6)
    np.testing.assert_allclose(bands.average(np.full(2049, 3.0)), 3, rtol=1e-5)
    assert (np.diff(bands.frequencies) > 0).all()


def test_the_spectra_that_an_analysis_keeps_serve_a_filter():
    samples = 3 * np.random.default_rng(0).normal(size=(600_000, 2)).astype(np.float32)
    stft = Stft(512, 2, 8000)
    known = run_to_end(
        analyse(Recording(samples, 8000), pooled(stft, 0.1), keeps_spectra=True)
    ).spectra
    assert len(known) > 1
    out = np.zeros((1, *samples.shape), np.float32)
    run_to_end(add_filtered(out, 0 * samples, stft, lambda x, _: x[None], known=known))
    np.testing.assert_allclose(out[0], samples, atol=1e-4)


def test_chosen_bins_are_those_of_the_whole_spectrum():
    stft = Stft(64, 4, 8000)
    samples = np.random.default_rng(0).normal(size=(500, 2)).astype(np.float32)
    bins = np.array([0, 7, 8, 32])
    chosen = stft.analyse(samples, slice(3, 12), bins)
    np.testing.assert_array_equal(chosen, stft.analyse(samples)[:, bins, 3:12])


def test_blocks_come_in_pairs_so_that_two_cores_end_together():
    stft = Stft(4096, 2, 44100)
    counts = [len(stft.blocks(slice(5, 5 + frames))) for frames in (50, 65, 165, 300)]
    assert counts == [1, 2, 4, 6]


def test_all_that_begins_above_the_top_is_one_band():
    stft = Stft(1024, 2, 48000)
    bands, plain = pooled(stft, 0.02, top_hz=16000), pooled(stft, 0.02)
    np.testing.assert_array_equal(bands.sizes[:-1], plain.sizes[: len(bands) - 1])
    assert 16000 < stft.frequencies[-round(bands.sizes[-1])] < 16400

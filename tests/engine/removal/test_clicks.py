import numpy as np
import pytest
import scipy.linalg

from tests.sounds import RATE, hits, placed, sdr, tune
from tests.spoiled import CLICK_KINDS, clicks_at, hiss, programme, talk
from unweave.audio.recording import Recording
from unweave.project.marks import Span
from unweave.removal.clicks import clicks_in, selected_clicks
from unweave.removal.mending import most_likely_click
from unweave.removal.passing import passing_sound
from unweave.removal.places import Place
from unweave.removal.prediction import autocorrelation_of, error_filter
from unweave.removal.similar import find_similar
from unweave.runtime.steps import run_to_end

pytestmark = pytest.mark.usefixtures("one_core")

SOUNDS = {
    "speech": talk(8) + hiss(8 * RATE, 3e-4),
    "music": programme(8),
    "drums": programme(8) + hits(8, 0)[:, None].astype(np.float32),
}
TIMES = np.linspace(0.45, 7.55, 10)


def mended(samples, span=None, sensitivity=0.5):
    span = span or slice(0, len(samples))
    return run_to_end(clicks_in(Recording(samples, RATE), span, sensitivity))


def place(start_s, stop_s):
    return Place((start_s, stop_s), (Span((start_s, stop_s)),))


@pytest.mark.parametrize("kind", CLICK_KINDS)
@pytest.mark.parametrize("name", ["speech", "music"])
def test_clicks_are_mended_and_nothing_between_them_changes(name, kind):
    clicks = clicks_at(TIMES, SOUNDS[name].shape, 1.5, kind)
    sensitivity = 0.75 if (name, kind) == ("music", "dull") else 0.5
    found = mended(SOUNDS[name] + clicks, sensitivity=sensitivity)
    assert len(found.clicks) == len(TIMES)
    assert sdr(clicks, found.samples) > 14
    changed = np.flatnonzero(found.samples) / RATE
    assert np.abs(changed[:, None] - TIMES).min(axis=1).max() < 0.007


@pytest.mark.parametrize("name", SOUNDS)
def test_plosives_and_drums_are_not_clicks(name):
    assert not mended(SOUNDS[name]).samples.any()


@pytest.mark.parametrize("hertz", [32.7, 55, 82.4])
def test_the_edges_of_a_sawtooth_are_not_clicks(hertz):
    time = np.arange(2 * RATE)[:, None] / RATE
    note = sum(np.sin(2 * np.pi * n * hertz * time) / n for n in range(1, int(7900 / hertz)))
    samples = (0.2 * note * np.clip(100 * (time - 0.5), 0, 1)).astype(np.float32) + hiss(
        2 * RATE, 1e-4
    )
    assert not mended(samples).samples.any()


def test_dense_crackle_is_mended():
    music = SOUNDS["music"][: 2 * RATE]
    clicks = clicks_at(np.random.default_rng(0).uniform(0, 1.99, 50), music.shape, 0.8, "spike")
    assert sdr(clicks, mended(music + clicks).samples) > 15


def test_more_sensitivity_finds_fainter_clicks():
    music = SOUNDS["music"] + hiss(8 * RATE, 0.003)
    clicks = clicks_at(TIMES, music.shape, 1) * np.geomspace(0.02, 1, len(music))[:, None]
    counts = [len(mended(music + clicks, sensitivity=each).clicks) for each in (0, 0.5, 1)]
    assert 0 < counts[0] < counts[1] < counts[2]


def test_a_click_counts_once_and_a_channel_without_it_is_untouched():
    music = placed(SOUNDS["music"][:, 0], 0.3)
    both, left = (clicks_at([time], music.shape, 0.7) for time in (3.9995, 5.1))
    clicks = both + left * np.float32([1, 0])
    found = mended(music + clicks)
    assert len(found.clicks) == 2
    assert sdr(clicks, found.samples) > 20
    assert not found.samples[5 * RATE :, 1].any()


@pytest.mark.parametrize("time", [(2.995, 3.006), (3, 3.001), (2.9, 3.1)])
def test_a_selected_click_is_mended_however_tight_the_selection(time):
    rate = 44100
    music = placed(tune(5, 110, 1, rate) + hits(5, 0, rate), 0.2)
    samples = music.copy()
    samples[3 * rate :][:44] += np.random.default_rng(0).normal(0, 0.7, (44, 2))
    recording = Recording(samples, rate)
    left = samples.copy()
    left[recording.span(time)] -= run_to_end(passing_sound(recording, place(*time))).samples
    assert sdr(music, left) > max(sdr(music, samples) + 20, 43)


def test_a_longer_sound_with_a_click_in_it_is_not_taken_for_the_click():
    samples = SOUNDS["music"] + clicks_at([3.05], (8 * RATE, 1), 2)
    samples[3 * RATE :][:1600, 0] += np.hanning(1600) * np.sin(np.arange(1600))
    assert selected_clicks(Recording(samples, RATE), slice(3 * RATE, 3 * RATE + 1600)) is None


@pytest.mark.parametrize("decay_s", [np.inf, 0.03], ids=["beep", "knock"])
def test_the_edges_of_a_longer_sound_are_not_taken_for_all_of_it(decay_s):
    time = np.arange(2400) / RATE
    samples = SOUNDS["music"] + hiss(8 * RATE, 1e-3)
    samples[3 * RATE :][:2400, 0] += 0.3 * np.cos(2 * np.pi * 1500 * time) * np.exp(-time / decay_s)
    recording = Recording(samples, RATE)
    assert selected_clicks(recording, recording.span((2.95, 3.2))) is None


@pytest.mark.parametrize(
    ("wave", "margin_s"),
    [(np.hanning(128) * np.sin(np.arange(128) / 20), 0.004), (hiss(160, 0.5)[:, 0], 0.05)],
    ids=["a dull thump, tightly", "a tick, loosely"],
)
def test_a_selected_short_sound_is_mended(wave, margin_s):
    music = SOUNDS["music"] + hiss(8 * RATE, 1e-2)
    added = np.zeros_like(music)
    added[round(3.1 * RATE) :][: len(wave), 0] = wave
    recording = Recording(music + added, RATE)
    span = recording.span((3.1 - margin_s, 3.11 + margin_s))
    assert sdr(added[span], selected_clicks(recording, span).samples) > 15


@pytest.mark.parametrize("margin_s", [0.005, 0.06])
@pytest.mark.parametrize("name", ["speech", "music"])
def test_from_one_click_only_clicks_are_similar(name, margin_s):
    recording = Recording(SOUNDS[name] + clicks_at(TIMES, (8 * RATE, 1), 1), RATE)
    selected = place(TIMES[3] - margin_s, TIMES[3] + margin_s)
    matches = run_to_end(find_similar(recording, [selected], 0.4))
    centres = [match.place.centre_s for match in matches]
    assert centres == pytest.approx(np.delete(TIMES, 3), abs=0.002)


def test_a_tight_selection_that_misses_its_click_still_finds_only_clicks():
    recording = Recording(SOUNDS["speech"] + clicks_at(TIMES, (8 * RATE, 1), 1), RATE)
    matches = run_to_end(find_similar(recording, [place(0.47, 0.48)], 0.4))
    assert [match.place.centre_s for match in matches] == pytest.approx(TIMES, abs=0.002)


def test_ticks_that_are_longer_than_a_click_are_found_from_one_of_them():
    samples = SOUNDS["speech"].copy()
    for seed, time in enumerate(TIMES):
        samples[round(time * RATE) :][:200, 0] += np.random.default_rng(seed).normal(0, 0.4, 200)
    selected = place(TIMES[0] - 0.004, TIMES[0] + 0.016)
    matches = run_to_end(find_similar(Recording(samples, RATE), [selected], 0.4))
    centres = [match.place.centre_s for match in matches]
    assert centres == pytest.approx(TIMES[1:] + 0.006, abs=0.006)


def test_the_error_filter_solves_the_normal_equations():
    samples = SOUNDS["music"][:500, 0]
    windowed = samples * np.hanning(500)
    lags = np.array([windowed[lag:] @ windowed[: 500 - lag] for lag in range(9)])
    matrix = scipy.linalg.toeplitz(lags[:-1]) + 1e-4 * lags[0] * np.eye(8)
    taps = error_filter(autocorrelation_of(samples, 8), 1e-4)
    np.testing.assert_allclose(taps, [1, *-np.linalg.solve(matrix, lags[1:])], atol=1e-8)


@pytest.mark.parametrize("length", [3, 20])
def test_the_most_likely_click_is_the_least_squares_one(length):
    random = np.random.default_rng(0)
    heard, taps, penalty = random.normal(size=60), random.normal(size=7), random.random(length)
    gap = slice(20, 20 + length)
    filtering = scipy.linalg.convolution_matrix(taps, 60, "valid")
    matrix = np.vstack([filtering[:, gap], np.diag(np.sqrt(penalty))])
    expected = np.linalg.lstsq(matrix, np.pad(filtering @ heard, (0, length)))[0]
    np.testing.assert_allclose(most_likely_click(heard, gap, taps, penalty), expected, atol=1e-7)

"""Hum and noise in recordings that were cut, padded, faded or played at another speed."""

import numpy as np
import pytest
import soxr
from scipy.signal import lfilter

from tests.sounds import RATE, sdr
from tests.spoiled import hiss, mains, programme, talk
from unweave.audio.recording import Recording
from unweave.removal import hum_fit, noise_level
from unweave.removal.headroom import is_digital_silence
from unweave.removal.hum import hum
from unweave.removal.noise import steady_noise
from unweave.runtime.steps import run_to_end
from unweave.transforms.bands import erb
from unweave.transforms.stft import Stft

pytestmark = pytest.mark.usefixtures("one_core")

SPEECH = talk(9)
TIME = np.arange(len(SPEECH))[:, None] / RATE
BUZZ = mains(len(SPEECH), drift=0.04, level=0.02)
RUMBLE = lfilter([1], [1, -0.9], hiss(len(SPEECH), 0.015), axis=0)


def hum_in(samples):
    return run_to_end(hum(Recording(samples.astype(np.float32), RATE)))


def without_noise(samples, alone=None):
    return samples - run_to_end(steady_noise(Recording(samples.astype(np.float32), RATE), alone))


def cut(*ranges):
    is_kept = ~np.any([(start <= TIME) & (stop > TIME) for start, stop in ranges], axis=0)[:, 0]
    return lambda samples: samples[is_kept]


def at_speed(speed):
    return lambda samples: soxr.resample(samples, RATE * speed, RATE)


EDITS = {
    "silence within": (lambda samples: samples * (np.abs(TIME - 5) > 0.6), 40),
    "two cuts": (cut((3, 3.207), (6, 6.113)), 35),
    "many cuts": (cut(*((n, n + 0.0517 * n) for n in range(1, 9))), 30),
    "slow tape": (at_speed(0.98), 40),
    "fast tape": (at_speed(1.04), 40),
    "fades": (lambda samples: samples * np.minimum(np.minimum(TIME, 9 - TIME) / 2, 1), 35),
    "stereo with a cut": (lambda samples: cut((4, 4.107))(samples) * [1, -0.5], 35),
}


@pytest.mark.parametrize("name", EDITS)
def test_hum_is_removed_after_an_edit(name):
    edit, least_db = EDITS[name]
    samples = edit(SPEECH + BUZZ)
    left = samples - hum_in(samples).samples
    assert sdr(edit(SPEECH), left) > least_db
    assert not left[is_digital_silence(samples, RATE)].any()


def test_silence_before_hum_stays_zero():
    samples = np.pad(SPEECH + BUZZ, ((RATE, 0), (0, 0)))
    left = samples - hum_in(samples).samples
    assert not left[:RATE].any()
    assert sdr(SPEECH, left[RATE:]) > 45


def test_the_wow_of_a_tape_is_followed():
    phase = 2 * np.pi * np.cumsum(49 + 0.1 * np.sin(3.5 * TIME), axis=0) / RATE
    buzz = 0.02 * sum(np.sin(n * phase + n**2) / n for n in range(1, 21))
    assert sdr(buzz, hum_in(SPEECH + buzz).samples) > 25


@pytest.mark.parametrize(
    "gain", [TIME > 5.3, TIME < 4.1, np.where(TIME < 4.5, 0.25, 1)], ids=["late", "early", "louder"]
)
def test_hum_is_removed_only_as_far_as_it_sounds(gain):
    taken = hum_in(SPEECH + gain * BUZZ).samples
    assert sdr(gain * BUZZ, taken) > 22
    assert np.abs(taken[gain == 0]).sum() < 0.005 * np.abs(taken).sum()


def test_a_long_recording_may_change_its_mains_and_lose_its_hum():
    speech = np.tile(SPEECH, (8, 1))
    buzz = np.concatenate([mains(20 * RATE, 50), 0 * speech[: 32 * RATE], mains(20 * RATE, 60)])
    assert sdr(buzz, hum_in(speech + buzz).samples) > 22


@pytest.mark.parametrize(
    ("notes_hz", "decay"),
    [((49, 55, 58.27, 61.74), 0), ((55,), 0), ((98,), 0), ((49,), 0.5), ((349.23,), 0)],
)
def test_held_notes_are_not_hum(notes_hz, decay):
    hertz = np.repeat(notes_hz, len(TIME) // len(notes_hz))[:, None]
    phase = 2 * np.pi * np.cumsum(hertz, axis=0) / RATE
    bass = 0.1 * np.exp(-decay * TIME) * sum(np.sin(n * phase) / n for n in range(1, 16))
    assert hum_in(bass + 0.3 * programme(9)) is None


def test_a_step_of_the_hums_fit_is_weighted_least_squares():
    random = np.random.default_rng(0)
    shape = (1, len(hum_fit.HARMONICS), 120)
    measured = (1 + 0.1 * random.normal(size=shape)) * np.exp(0.05j * random.normal(size=shape))
    fit = hum_fit._Fit(measured, None)
    weight, phase = fit._weight[0], fit.phase
    fit.refine()

    def gaussian(width):
        window = np.exp(-0.5 * (np.arange(-4 * width, 4 * width + 1) / width) ** 2)
        apart = np.abs(np.subtract.outer(np.arange(120), np.arange(120)))
        return np.exp(-0.5 * (apart / width) ** 2) * (apart <= 4 * width) / window.sum()

    numbers = hum_fit.HARMONICS[:, None]
    still = measured[0] * np.exp(-1j * numbers * phase)
    total = weight @ gaussian(250)
    mean = (weight * still) @ gaussian(250) / total
    levels = mean * np.maximum(1 - 2 / (250 * total * np.abs(mean) ** 2), 0)
    np.testing.assert_allclose(fit.levels[0], levels, atol=1e-6)
    pull = (fit._weight[0] * numbers * (still * levels.conj()).imag).sum(axis=0)
    stiffness = (fit._weight[0] * numbers**2 * np.abs(levels) ** 2).sum(axis=0)
    step = pull @ gaussian(15) / (stiffness @ gaussian(15) + 1)
    np.testing.assert_allclose(fit.phase, phase + step, atol=1e-8)


@pytest.fixture(scope="module")
def unedited_db():
    return sdr(SPEECH, without_noise(SPEECH + RUMBLE))


@pytest.mark.parametrize(("level_db", "seconds"), [(-np.inf, 2), (-95, 2), (-70, 12)])
def test_a_quiet_lead_in_is_not_taken_for_the_noise(unedited_db, level_db, seconds):
    lead = hiss(seconds * RATE, 10 ** (level_db / 20))
    left = without_noise(np.concatenate([lead, SPEECH + RUMBLE]))[len(lead) :]
    assert sdr(SPEECH, left) > unedited_db - 1


def test_fades_are_not_taken_for_the_noise(unedited_db):
    gain = np.minimum(np.minimum(TIME, 9 - TIME) / 3, 1) ** 2
    assert sdr(gain * SPEECH, without_noise(gain * (SPEECH + RUMBLE))) > unedited_db - 1


@pytest.mark.parametrize("alone", [None, (0, 0.9)], ids=["estimated", "learned"])
@pytest.mark.parametrize("gains", [(0.25, 1), (1, 0.25)], ids=["louder", "quieter"])
def test_the_noises_level_is_followed(unedited_db, gains, alone):
    left = without_noise(np.concatenate([SPEECH + gain * RUMBLE for gain in gains]), alone)
    for gain, half in zip(gains, np.split(left, 2), strict=True):
        assert sdr(SPEECH, half) > unedited_db + (-0.5 if gain == 1 else 7)


def test_music_that_hides_the_noise_does_not_raise_its_level():
    samples = programme(8) * (TIME[: 8 * RATE] > 1) + hiss(8 * RATE, 1e-3)
    recording = Recording(samples.astype(np.float32), RATE)
    level = run_to_end(noise_level.noise_level(recording, recording.clip(slice(0, RATE))))
    assert level.db.max() <= 2


def test_the_evidence_for_a_noise_level_is_a_ratio_of_likelihoods():
    bands = erb(Stft.lasting(0.032, RATE), 28)
    random = np.random.default_rng(0)
    spectrum = random.uniform(-40, 0, len(bands))
    heard = spectrum + 5 + random.normal(0, 1, len(bands))
    spread = np.hypot(4.343 / np.sqrt(6 * bands.sizes), 0.8)
    expected = []
    for level in np.arange(-60, 37):
        above = heard - spectrum - level
        alone = np.exp(-0.5 * (above / spread) ** 2) / (spread * np.sqrt(2 * np.pi))
        masked = np.where(above > -spread, 1, 0.05) / 25
        total = np.log((0.4 * alone + 0.6 * masked) / (0.6 / 25)).sum()
        expected.append(total if total < 0 else max(total - 12, 0))
    evidence = noise_level._Tracker(spectrum, bands)._evidence(heard[:, None])[0]
    np.testing.assert_allclose(evidence, expected, atol=0.01)
    assert evidence.argmax() - 60 == 5

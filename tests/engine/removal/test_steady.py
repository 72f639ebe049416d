import numpy as np
import pytest

from tests.sounds import RATE, sdr
from tests.spoiled import hiss, mains, programme, talk
from unweave import UnweaveError
from unweave.audio.recording import Recording
from unweave.removal.hum import hum
from unweave.removal.noise import steady_noise
from unweave.runtime.steps import run_to_end

pytestmark = pytest.mark.usefixtures("one_core")


@pytest.fixture(scope="module")
def music():
    """It begins after a second."""
    samples = programme(8)
    samples[:RATE] = 0
    return samples


@pytest.mark.parametrize("alone", [(0, 0.9), None], ids=["learned", "estimated"])
def test_noise_is_taken(music, alone):
    noisy = music + hiss(len(music))
    cleaned = noisy - run_to_end(steady_noise(Recording(noisy, RATE), alone))
    assert sdr(music, cleaned) > sdr(music, noisy) + 6


def test_more_amount_leaves_less_noise(music):
    noisy = Recording((music + hiss(len(music)))[: 3 * RATE], RATE)
    left = [
        (noisy.samples - run_to_end(steady_noise(noisy, (0, 0.9), amount)))[: RATE // 2].std()
        for amount in (0, 0.25, 0.5, 1)
    ]
    assert left[0] == pytest.approx(0.03, rel=0.05)
    assert (np.diff(left) < 0).all()


@pytest.mark.parametrize(
    ("alone", "problem"), [((0, 0.1), "less than 0.25 s"), ((9, 12), "less"), ((0, 0.9), "silence")]
)
def test_a_stretch_with_no_noise_to_learn_is_refused(music, alone, problem):
    with pytest.raises(UnweaveError, match=problem):
        run_to_end(steady_noise(Recording(music, RATE), alone))


@pytest.mark.parametrize(("hertz", "drift"), [(50, 0), (49.9, 0.12), (60.1, 0.12)])
def test_hum_is_found_and_its_drift_followed(music, hertz, drift):
    buzz = mains(len(music), hertz, drift)
    found = run_to_end(hum(Recording(music + buzz, RATE)))
    assert found.hertz == pytest.approx(hertz, abs=0.15)
    assert sdr(buzz, found.samples) > 18


@pytest.mark.parametrize(
    ("hertz", "harmonics"),
    [(50, [1]), (50, [0.98]), (50, [3]), (50, [3, 9, 15]), (60, [2, 4, 6, 8]), (400, [1, 2, 3])],
)
def test_hum_may_lack_most_of_its_harmonics(hertz, harmonics):
    speech = talk(5) + hiss(5 * RATE, 1e-4)
    phase = 2 * np.pi * hertz * np.arange(len(speech))[:, None] / RATE
    buzz = sum(0.02 * np.sin(n * phase + n) for n in harmonics).astype(np.float32)
    assert sdr(buzz, run_to_end(hum(Recording(speech + buzz, RATE), [hertz])).samples) > 20


def test_music_holds_no_hum(music):
    assert run_to_end(hum(Recording(music[RATE:], RATE))) is None


def test_a_note_on_a_harmonic_keeps_sounding():
    time = np.arange(8 * RATE) / RATE
    note = (0.2 * np.sin(2 * np.pi * 200 * time) * (np.abs(time - 4) < 0.4))[:, None]
    samples = (note + mains(len(time)) + hiss(len(time), 1e-4)).astype(np.float32)
    assert sdr(note, samples - run_to_end(hum(Recording(samples, RATE))).samples) > 28


def test_blocks_of_hum_join_in_both_channels():
    buzz = mains(40 * RATE, 60, drift=0.05) * np.float32([1, -0.5])
    recording = Recording(buzz + hiss(len(buzz), 0.003), RATE)
    error = buzz - run_to_end(hum(recording)).samples
    assert np.abs(error[RATE:-RATE]).max() < 0.1 * np.abs(buzz).max()

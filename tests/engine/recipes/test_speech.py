import numpy as np
import pytest
import soxr
from msgspec.structs import replace
from scipy.signal import butter, sosfilt

from tests.sounds import RATE, assert_adds_up, placed, read, sdr, separated
from tests.speech import SOURCES, fall_in_pauses_db, most_lost_db
from unweave import Position, Project, Source
from unweave.audio.recording import Recording
from unweave.project import Box
from unweave.recipes.speech import only_speech, unharmed


@pytest.fixture
def talk(shared):
    return read(next(shared.glob("cases/noisy/p232-1/truth/speech.*")))[: 10 * RATE]


def hiss(like, seed=0):
    return np.random.default_rng(seed).normal(0, like.std() / 2, like.shape).astype("f4")


@pytest.mark.parametrize("rate", [8000, 11025, 22050, 44100, 48000])
def test_noise_goes_at_any_rate(talk, rate):
    speech = soxr.resample(talk, RATE, rate)
    mixture = speech + hiss(speech)
    stems = separated(mixture, SOURCES, rate).audio
    assert_adds_up(stems, mixture)
    assert sdr(speech, stems[0]) > sdr(speech, mixture) + 7


def test_the_top_octaves_of_speech_stay(talk):
    speech = soxr.resample(talk, RATE, 48000)
    hertz, spectrum = np.fft.rfftfreq(len(speech), 1 / 48000), np.fft.rfft(speech[:, 0])
    top = np.fft.irfft(np.roll(spectrum * (hertz > 4000), 5000 * 10), len(speech))[:, None]
    mixture = speech + top + hiss(speech) / 20
    kept = np.fft.rfft(separated(mixture, SOURCES, 48000).audio[0][:, 0])
    assert sdr(top[:, 0], np.fft.irfft(kept * (hertz > 8500), len(speech))) > 8


def test_rumble_goes(talk):
    rumble = sosfilt(butter(4, 30, fs=RATE, output="sos"), hiss(talk), axis=0)
    mixture = talk + rumble * talk.std() / rumble.std() / 2
    assert sdr(talk, separated(mixture, SOURCES).audio[0]) > 18


def test_pauses_fall_by_20_db(talk):
    mixture = talk + hiss(talk)
    assert fall_in_pauses_db(talk, mixture, separated(mixture, SOURCES).audio[0]) > 20


def test_clean_speech_and_a_quieter_talker_stay(talk, shared):
    other = read(shared / "cases/voices/f-2016.flac")[: 5 * RATE]
    both = np.concatenate(
        [talk[: 5 * RATE], other * talk.std() / other.std() / 4, talk[5 * RATE :]]
    )
    kept = separated(both, SOURCES).audio[0]
    assert sdr(both, kept) > 30
    assert most_lost_db(both, kept) < 3


@pytest.mark.parametrize(("seconds", "stays"), [(0.1, True), (0.6, False)])
def test_in_a_quiet_recording_a_burst_as_short_as_a_plosive_stays(talk, seconds, stays):
    span = slice(2 * RATE, round((2 + seconds) * RATE))
    burst = np.zeros_like(talk)
    burst[span] = np.random.default_rng(0).normal(0, 2 * talk.std(), burst[span].shape)
    kept = unharmed(talk, Recording(talk + burst, RATE))
    assert sdr(talk + burst if stays else talk, kept) > 25


def test_two_microphones_do_better_than_one(talk):
    speech, noise = placed(talk[:, 0], -0.3, 4), placed(2 * hiss(talk)[:, 0], 0.4, -5)
    alone = separated((speech + noise)[:, :1], SOURCES).audio[0]
    together = separated(speech + noise, SOURCES).audio[0]
    assert sdr(speech[:, :1], together[:, :1]) > sdr(speech[:, :1], alone) + 1


def test_marks_overrule_the_network(talk):
    box = Box((2, 4), (0, 8000), firm=True)
    stems = separated(talk, (SOURCES[0], replace(SOURCES[1], marks=(box, box)))).audio
    assert sdr(talk[5 * RATE // 2 : 7 * RATE // 2], stems[1][5 * RATE // 2 : 7 * RATE // 2]) > 10


@pytest.mark.parametrize(
    ("other", "index"),
    [
        (Source(name="music"), 0),
        (Source(name="singer", kind="voice"), None),
        (Source(name="guest", kind="speech"), None),
        (Source(name="radio", position=Position(0.5)), None),
    ],
)
def test_the_network_is_for_speech_that_nothing_else_tells_apart(other, index):
    assert only_speech(Project(audio="a", sources=(SOURCES[0], other))) == index

from functools import partial

import numpy as np
import pytest

from unweave.arrays import padded
from unweave.audio import Paced
from unweave.project import Pace
from unweave_app.playback.mixer import SILENCE, Mixer, Seek

RATE = 8000
TIME = np.arange(RATE) / RATE
WAVE = np.stack([np.cos(2 * np.pi * 50 * TIME)] * 2, axis=1).astype(np.float32)


@pytest.fixture
def mixer():
    mixer = Mixer(RATE, RATE)
    mixer.sound = partial(padded, WAVE)
    return mixer


def test_it_plays_the_samples_and_finishes(mixer):
    played = np.concatenate([mixer.render(100) for _ in range(81)])
    np.testing.assert_array_equal(played[100:RATE], WAVE[100:])
    assert mixer.finished


@pytest.mark.parametrize(
    "change",
    [
        {"sound": partial(padded, -WAVE)},
        {"sound": SILENCE},
        {"seek": Seek(4080)},
        {"loop": (80, 480)},
    ],
    ids=["switch", "stop", "seek", "loop"],
)
def test_no_change_clicks(mixer, change):
    blocks = [mixer.render(320)]
    vars(mixer).update(change)
    played = np.concatenate([[[0, 0]], *blocks, *(mixer.render(37) for _ in range(40))])
    assert np.abs(np.diff(played, axis=0)).max() < 0.07  # the wave itself moves by 0.04
    assert not np.allclose(played[1:][600:700], WAVE[600:700], atol=0.1)


def test_the_volume_glides_to_its_new_value(mixer):
    mixer.sound = partial(padded, np.ones((RATE, 2)))
    mixer.render(200)
    mixer.volume = 0.2
    np.testing.assert_allclose(mixer.render(100)[:, 0], np.linspace(1, 0.2, 100), atol=1e-6)
    np.testing.assert_allclose(mixer.render(100), 0.2, atol=1e-6)


def test_a_loop_keeps_its_length(mixer):
    mixer.loop = (1000, 1530)
    mixer.seek = Seek(1000)
    played = mixer.render(530 * 4)
    np.testing.assert_array_equal(played[530:1060], played[1590:])
    np.testing.assert_array_equal(played[630:1060], WAVE[1100:1530])


def test_at_another_speed_the_position_and_the_loop_keep_the_recordings_time(mixer):
    mixer.render(1000)
    mixer.sound = Paced(mixer.sound, RATE, Pace(0.5), chunk_s=0.8)
    mixer.render(2000)
    assert mixer.position == 2000
    mixer.loop = (1500, 2500)
    played = mixer.render(1600)
    assert mixer.position == 1800
    assert np.abs(played[:, 0]).max() > 0.9
    mixer.sound = partial(padded, WAVE)
    np.testing.assert_array_equal(mixer.render(400)[100:], WAVE[1900:2200])

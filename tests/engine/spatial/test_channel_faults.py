"""Finding what is wrong between two channels, and putting it right."""

import numpy as np
import pytest
import soxr

from tests.records import RATE, record, with_fault
from tests.sounds import Trio, sdr
from unweave import Position
from unweave.audio.recording import Recording
from unweave.runtime.steps import run_to_end
from unweave.spatial.channel_faults import find_faults
from unweave.spatial.correction import Correction
from unweave.spatial.steering import steering

SONG = record().sum(axis=0)


def faults(samples, rate=RATE):
    return run_to_end(find_faults(Recording(samples.astype(np.float32), rate)))


@pytest.mark.parametrize("gain", [1, -1, 0.35, -3])
@pytest.mark.parametrize("late", [0, 1, -7, 400])
def test_a_delay_a_polarity_and_a_gain_are_found_together(late, gain):
    found = faults(with_fault(SONG, late=late, gain=gain))
    assert found.delay_ms * RATE / 1000 == pytest.approx(late, abs=0.1)
    assert found.inverted == (gain < 0)
    assert found.gain_db == pytest.approx(20 * np.log10(abs(gain)), abs=0.5)
    assert found.balance.has_own_sound


def test_half_a_sample_is_found():
    halved = soxr.resample(with_fault(soxr.resample(SONG, RATE, 2 * RATE), late=1), 2 * RATE, RATE)
    assert faults(halved).delay_ms * RATE / 1000 == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("delays", [(0, 0, 0), (0, -8, 0), (0, 0, 6)])
def test_sources_that_were_panned_with_delays_are_no_fault(delays):
    found = faults(Trio(delays=delays).samples, 16000)
    assert (found.delay_ms, found.inverted, found.gain_db) == (0, False, 0)


def test_a_talker_who_speaks_once_in_a_long_recording_keeps_their_channel():
    samples = np.tile(SONG * [1, 0], (20, 1))
    assert not faults(samples).balance.has_own_sound
    samples[5 * RATE : 6 * RATE, 1] = record(1)[0, RATE : 2 * RATE, 0]
    assert faults(samples).balance.has_own_sound


@pytest.mark.parametrize(
    "correction",
    [
        Correction(delay_ms=0.37, inverted=True, gain_db=-7),
        Correction(mid_side=True),
        Correction(delay_ms=-1, pair=(2, 0)),
    ],
)
def test_a_correction_is_undone(correction):
    samples = soxr.resample(np.hstack([SONG, SONG[::-1, :1]]), RATE, 44100)
    corrected = run_to_end(correction.applied_to(Recording(samples, 44100))).samples
    assert sdr(samples, corrected) < 10
    [undone] = correction.undone(corrected[None], 3, 44100)
    assert sdr(samples[100:-100], undone[100:-100]) > 60


def test_a_position_moves_as_its_sound_does():
    correction = Correction(delay_ms=0.5, inverted=True, gain_db=-6)
    recorded = Position(0.3, 0.2)
    moved = correction.corrected_position(recorded)
    hertz = np.array([300.0, 1700.0])
    left, right = steering(recorded, hertz).T
    right = -2 * right * np.exp(2j * np.pi * hertz * 0.0005)
    assert np.divide(*steering(moved, hertz).T[::-1]) == pytest.approx(right / left, rel=0.01)
    back = correction.recorded_position(moved)
    assert (back.pan, back.delay_ms, back.inverted) == pytest.approx((0.3, 0.2, False), abs=1e-3)

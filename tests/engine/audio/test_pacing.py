from functools import partial

import numpy as np
import pytest
import scipy.signal

from unweave.arrays import padded
from unweave.audio.pacing import Paced, turned_into
from unweave.project import Pace

RATE = 22050
TIME = np.arange(4 * RATE) / RATE
CHORD_HZ = np.array([55, 164.8, 440])
CHORD = np.sin(2 * np.pi * CHORD_HZ * TIME[:, None]).mean(axis=1, keepdims=True)
PACES = [
    Pace(0.5),
    Pace(1.5),
    Pace(1, -12),
    Pace(1, 12),
    Pace(0.8, 3),
    Pace(0.5, 12),
    Pace(1.5, -12),
]


def paced(samples, pace, rate=RATE, chunk_s=0.8):
    return Paced(partial(padded, samples), rate, pace, chunk_s=chunk_s)


@pytest.mark.parametrize("pace", PACES, ids=str)
def test_every_note_is_in_tune_and_holds_its_level_across_the_chunks(pace):
    heard = paced(CHORD, pace)(RATE // 4, 2 * RATE)[:, 0]
    for hertz in CHORD_HZ * 2 ** (pace.semitones / 12):
        turned = heard * np.exp(-2j * np.pi * hertz * TIME[: len(heard)])
        note = scipy.signal.fftconvolve(turned, np.hanning(RATE // 8), "valid")
        drift_hz = np.median(np.diff(np.unwrap(np.angle(note)))) * RATE / (2 * np.pi)
        assert abs(1200 * np.log2(1 + drift_hz / hertz)) < 5
        assert np.abs(note).min() > 0.6 * np.median(np.abs(note))


@pytest.mark.parametrize("pace", PACES, ids=str)
def test_a_click_comes_when_it_is_due(pace):
    click = np.zeros_like(CHORD)
    click[2 * RATE] = 1
    power = paced(click, pace)(0, round(len(click) / pace.speed))[:, 0] ** 2
    when_s = np.average(np.arange(len(power)), weights=power) / RATE
    assert when_s * pace.speed == pytest.approx(2, abs=0.02)


def test_any_stretch_is_the_same_however_it_is_read():
    whole = paced(CHORD, Pace(0.7, 2))(0, 3 * RATE)
    pieces = paced(CHORD, Pace(0.7, 2))
    for start in (2 * RATE, 17000, 0):
        np.testing.assert_array_equal(pieces(start, 5000), whole[start : start + 5000])


def test_a_join_does_not_cancel_opposite_phases():
    tone = np.sin(2 * np.pi * 300 * TIME[:2600, None])
    joined = turned_into(tone, -tone)
    np.testing.assert_allclose(joined[[0, -1]], [tone[0], -tone[-1]], atol=1e-6)
    assert np.abs(scipy.signal.hilbert(joined[:, 0]))[200:-200].min() > 0.85


@pytest.mark.parametrize("rate", [50, 8000, 192_000])
def test_silence_at_any_rate_stays_silent(rate):
    assert not paced(np.zeros((rate, 2)), Pace(0.6, -5), rate)(0, rate).any()


def test_a_live_sound_begins_with_one_chunk_and_joins_the_later_ones():
    samples = np.random.default_rng(0).normal(0, 0.1, (32000, 1)).astype(np.float32)
    reads = []

    def read(start, count):
        reads.append(start)
        return padded(samples, start, count)

    live, exact = (Paced(read, 8000, Pace(0.8), chunk_s=1, is_live=x) for x in (True, False))
    live(8000, 100)
    assert len(reads) == 1
    assert np.array_equal(live(15000, 3000), exact(15000, 3000))

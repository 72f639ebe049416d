"""A small change in a recording makes a small change in its stems."""

import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.records import KARAOKE, RATE, as_mid_and_side, record, resampled, with_fault
from tests.sounds import assert_adds_up, read, sdr
from unweave import separate_samples

pytestmark = pytest.mark.usefixtures("one_core")
CLEAN_SPEECH = [{"name": "speech", "kind": "speech"}, {"name": "background"}]


def run(truth, rate=RATE, sources=KARAOKE, **chosen):
    """The stems of the truth's sum, the method, and the warnings as one text."""
    mixture = truth.sum(axis=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = separate_samples(mixture, rate, sources, settings=chosen)
    stems = np.stack(list(result.stems.values()))
    assert_adds_up(stems, mixture)
    return stems, result.method, " ".join(str(warning.message) for warning in caught)


def score(truth, *arguments, **chosen):
    """Of the first source."""
    return sdr(truth[0], run(truth, *arguments, **chosen)[0][0])


@cache
def unaltered(seed=0):
    value = score(record(seed))
    assert value > 7
    return value


seeds = st.integers(0, 2)
a_few = settings(max_examples=6)


@a_few
@given(seeds, st.floats(-80, 40), st.sampled_from([1, -1]))
def test_gain_and_polarity_change_nothing(seed, gain_db, sign):
    truth = np.float32(sign * 10 ** (gain_db / 20)) * record(seed)
    assert score(truth) == pytest.approx(unaltered(seed), abs=0.05)


@a_few
@given(seeds)
def test_swapped_channels_change_little(seed):
    assert score(record(seed)[..., ::-1]) == pytest.approx(unaltered(seed), abs=0.5)


@settings(max_examples=12)
@given(seeds, st.integers(-40, 40), st.sampled_from([1, -1, 0.3, -2.5]))
def test_a_late_inverted_or_unequal_channel_changes_little(seed, late, gain):
    assert score(with_fault(record(seed), late=late, gain=gain)) > unaltered(seed) - 0.5


@a_few
@given(seeds, st.floats(0, 25))
def test_leading_silence_changes_little(seed, seconds):
    truth = np.pad(record(seed), ((0, 0), (round(seconds * RATE), 0), (0, 0)))
    assert score(truth) > unaltered(seed) - 1.6


@a_few
@given(seeds, st.sampled_from([32000, 44100, 48000, 96000]))
def test_a_higher_rate_changes_little(seed, rate):
    assert score(resampled(record(seed), RATE, rate), rate) == pytest.approx(
        unaltered(seed), abs=0.2
    )


def test_a_long_narrow_recording_keeps_its_silences_and_its_blocks_in_line():
    narrow = resampled(record(), RATE, 11025)
    wide = resampled(narrow, 11025, 48000)
    sources = [KARAOKE[0] | {"silent": [[4.5, 4.7]]}, KARAOKE[1]]
    stems, _, _ = run(wide, 48000, sources, block_s=2)
    assert not stems[0, round(4.5 * 48000) : round(4.7 * 48000)].any()
    assert sdr(wide[0], stems[0]) > score(narrow, 11025, sources, block_s=2) - 0.5


@pytest.mark.parametrize("hiss", [0, 1e-3])
@pytest.mark.parametrize("dead", [0, 1])
def test_with_a_dead_channel_the_other_is_separated_as_mono(dead, hiss):
    truth = record().copy()
    truth[..., dead] = 0
    truth[1, :, dead] = np.random.default_rng(0).normal(0, hiss, truth.shape[1])
    stems, _, notes = run(truth)
    assert f"The {('left', 'right')[dead]} channel has no sound of its own" in notes
    assert np.abs(stems[0, :, dead]).max() < 1e-4
    assert sdr(truth[0], stems[0]) == pytest.approx(score(record()[..., [1 - dead]]), abs=0.05)


def test_what_was_found_is_said_and_can_be_overruled():
    truth = with_fault(record(), late=11, gain=-1)
    assert "The right channel is 0.5 ms late and inverted" in run(truth)[2]
    as_they_are, _, notes = run(truth, channels={"delay_ms": 0, "inverted": False})
    assert not notes
    assert sdr(run(truth)[0][0], as_they_are[0]) < 35
    stems, _, notes = run(truth, channels={"delay_ms": 11000 / RATE, "inverted": True})
    assert not notes
    assert sdr(truth[0], stems[0]) > unaltered() - 0.1


def test_a_sound_record_gets_no_note():
    assert run(record())[2] == ""


def test_mid_and_side_do_as_well_once_they_are_named():
    truth = as_mid_and_side(record())
    assert score(truth, channels={"mid_side": True}) > unaltered() - 0.3


@pytest.mark.parametrize(
    ("space", "words"), [("auto", "stereo mix"), ("record", "stereo mix"), ("room", "A room")]
)
def test_the_user_may_choose_the_space(space, words):
    assert words in run(record(), space=space, iterations=2)[1]


def first_ten_seconds(shared, case, wanted, rate):
    """``(2, frames, channels)``: the wanted stem, and all else."""
    folder = shared / "cases" / case
    mixture, stem = read(folder / "mixture.flac"), read(folder / f"truth/{wanted}.flac")
    return np.stack([stem, mixture - stem])[:, : 10 * rate]


@pytest.mark.parametrize(
    ("effect", "channels"),
    [
        (lambda truth: with_fault(truth, late=3), {}),
        (lambda truth: with_fault(truth, gain=-1), {}),
        (as_mid_and_side, {"mid_side": True}),
    ],
    ids=["late", "inverted", "mid and side"],
)
def test_a_real_song_with_faulty_channels(shared, effect, channels):
    truth = effect(first_ten_seconds(shared, "studio/reggae", "vocals", 44100))
    assert score(truth, 44100, channels=channels) > 12.3


def test_real_speech_on_one_side_or_through_a_telephone(shared):
    truth = first_ten_seconds(shared, "speech/female-plus3db", "speech", 16000)
    one_sided = np.concatenate([truth, 0 * truth], axis=2)
    assert score(one_sided, 16000, CLEAN_SPEECH) > 12.7
    assert score(resampled(truth, 16000, 8000, 48000), 48000, CLEAN_SPEECH) > 11.5


def test_a_real_guitar_alone_is_no_room_and_has_no_singer(shared):
    guitar = first_ten_seconds(shared, "studio/armygeddon", "guitar", 44100)[:1]
    stems, method, _ = run(guitar, 44100)
    assert "room" not in method
    assert sdr(guitar[0], stems[1]) > 20

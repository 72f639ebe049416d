import numpy as np
import pytest
from msgspec.structs import replace

import unweave
from tests import microphones
from tests.sounds import RATE, assert_adds_up, sdr, separated
from unweave import Source
from unweave.project import Box

pytestmark = pytest.mark.usefixtures("one_core")
RECORDED = microphones.recorded()
BLEED = Source(name="bleed", kind="bleed")


def at_microphones(count=3, **first):
    sources = [Source(name=f"player {n}", channel=n + 1) for n in range(count)]
    return [replace(sources[0], **first), *sources[1:]]


def cleaned(sources, samples=RECORDED, **settings):
    stems = np.array(separated(samples, sources, **settings).audio)
    assert_adds_up(stems, samples)
    return np.einsum("iti->ti", stems[: samples.shape[1]])


def test_each_stem_is_its_source_in_every_channel():
    separation = separated(RECORDED, at_microphones())
    assert_adds_up(separation.audio, RECORDED)
    for true, stem in zip(microphones.images(), separation.audio, strict=True):
        assert min(map(sdr, true.T, stem.T)) > 4
    assert microphones.gains(np.einsum("iti->ti", separation.audio)).min() > 10
    energies = (microphones.images() ** 2).sum(axis=1)
    leaks = np.array(list(separation.leaks.values()))
    assert np.abs(10 * np.log10(leaks * energies.sum(axis=0) / energies)).max() < 3


def test_a_bleed_source_takes_all_that_is_in_other_microphones():
    stems = np.array(separated(RECORDED, [*at_microphones(), BLEED], block_s=3).audio)
    assert_adds_up(stems, RECORDED)
    assert not stems[0, :, 1:].any()
    assert sdr(cleaned(at_microphones()), np.einsum("iti->ti", stems[:3])) > 40


@pytest.mark.parametrize("bleed", [[], [BLEED]])
def test_amounts_fixes_and_silences_act_on_a_microphone(bleed):
    def first(**guides):
        return cleaned([*at_microphones(**guides), *bleed])[:, 0]

    plain = first()
    assert sdr(0.75 * RECORDED[:, 0] + 0.25 * plain, first(debleed=0.25)) > 80
    assert not first(silent=((2, 3),))[2 * RATE : 3 * RATE].any()
    denied = first(marks=(Box((2, 4), (50, 7000), says="not here", firm=True),) * 2)
    inside, outside = slice(int(2.3 * RATE), int(3.7 * RATE)), slice(5 * RATE, None)
    assert np.std(denied[inside]) < 0.3 * np.std(plain[inside])
    assert sdr(plain[outside], denied[outside]) > 20
    assert 15 < sdr(plain, first(kind="bass")) < 100
    assert 5 < sdr(plain, first(isolation=1.0)) < 100


def test_two_microphones_of_one_source_and_one_of_the_room():
    second = np.roll(microphones.images()[..., 1], 7, axis=1).T @ [0.7, 1, 1.4]
    samples = np.column_stack([RECORDED, second, RECORDED.mean(axis=1)]).astype(np.float32)
    sources = at_microphones()
    sources[1] = replace(sources[1], channel=(2, 4))
    stems = np.array(separated(samples, [*sources, BLEED]).audio)
    assert microphones.gains(np.einsum("iti->ti", stems[:3, :, :3])).min() > 8
    assert sdr(np.roll(microphones.own()[:, 1], 7), stems[1, :, 3]) > 12
    np.testing.assert_array_equal(stems[3, :, 4], samples[:, 4])


@pytest.mark.parametrize("count", [2, 3])
def test_a_source_that_never_plays_takes_nothing_from_the_others(count):
    samples = microphones.images()[: count - 1, :, :count].sum(axis=0)
    result = cleaned(at_microphones(count), samples)
    assert sdr(microphones.own()[:, 0], result[:, 0]) > 20
    assert np.std(result[:, -1]) < 0.2 * np.std(samples[:, -1])


def test_one_microphone_beside_rest():
    stems = separated(RECORDED, at_microphones(1)).audio
    assert_adds_up(stems, RECORDED)
    assert sdr(cleaned(at_microphones())[:, 0], stems[0][:, 0]) > 60


@pytest.mark.parametrize("bleed", [[], [BLEED]])
def test_many_microphones_are_worked_on_among_their_neighbours(bleed):
    sources = [*at_microphones(13), *bleed]
    assert microphones.gains(cleaned(sources, microphones.recorded(13)), 13).min() > 3


def test_the_room_of_a_long_recording_is_learned_from_where_each_plays(monkeypatch):
    monkeypatch.setattr("unweave.recipes.bleed._LEARNED_S", 9)
    monkeypatch.setattr("unweave.recipes.bleed._LEAST_LEARNED_S", 9)
    without_the_third = np.tile(microphones.images()[:2].sum(axis=0), (3, 1))
    result = cleaned([*at_microphones(), BLEED], np.vstack([without_the_third, RECORDED]))
    assert microphones.gains(result[-len(RECORDED) :]).min() > 7


@pytest.mark.parametrize("gains", [(0, 0, 0), (1, 0, 1), (1e-6, 1e-6, 1e-6), (1e4, 1, 1e-3)])
@pytest.mark.parametrize("frames", [1, 500, None])
def test_any_level_and_length_gives_stems_that_add_up(gains, frames):
    result = cleaned(at_microphones(), RECORDED[:frames] * np.float32(gains))
    if frames is None and all(gains):
        assert microphones.gains(result / gains).min() > 10


@pytest.mark.parametrize(
    ("channels", "words"),
    [((1, 4), "channel is 4, but the recording has 3"), ((2, [1, 2]), "microphone of both")],
)
def test_a_wrong_channel_is_refused(channels, words):
    sources = [{"name": name, "channel": n} for name, n in zip("ab", channels, strict=True)]
    with pytest.raises(unweave.UnweaveError, match=words):
        unweave.separate_samples(RECORDED, RATE, sources)


def test_what_it_cannot_follow_is_named():
    sources = at_microphones(position=unweave.Position(0.5))
    notes = " ".join(separated(RECORDED[:RATE], sources, method="projet").notes)
    assert "settings.method was not used" in notes
    assert "position.pan was not used" in notes


def test_nine_channels_are_separated_as_eight_are():
    samples = microphones.recorded(9, 2)
    sources = [Source(name="drums", kind="drums"), Source(name="other", kind="pitched")]
    stems = separated(samples, sources).audio
    assert_adds_up(stems, samples)
    assert sdr(separated(samples[:, :8], sources).audio[1], stems[1][:, :8]) > 8

import numpy as np
import pytest

from tests.conversation import conversation
from tests.sounds import RATE, assert_adds_up, sdr, separated
from unweave.audio.recording import Recording
from unweave.guidance.conversation import talkers_in
from unweave.project import Box, Source, Span
from unweave.recipes import turns
from unweave.runtime import run_to_end


def talkers(*marks):
    return [Source(name=f"t{n}", kind="speech", marks=own) for n, own in enumerate(marks)]


@pytest.mark.parametrize("count", [1, 2, 3])
def test_talkers_are_counted(count):
    stems, _ = conversation(count, turns=12)
    assert run_to_end(talkers_in(Recording(stems.sum(axis=0), RATE))) == count


@pytest.mark.parametrize("channels", [1, 2])
def test_from_their_number_they_get_their_turns_in_the_order_in_which_they_speak(channels):
    stems, times = conversation(3, turns=12)
    stems = stems.repeat(channels, axis=2)
    result = separated(stems.sum(axis=0), talkers((), (), ()))
    assert_adds_up(result.audio, stems.sum(axis=0))
    assert min(map(sdr, stems, result.audio)) > 30
    np.testing.assert_allclose(list(result.turns.values()), times, atol=0.08)
    assert not result.notes


def test_one_box_decides_whose_every_turn_is():
    stems, _ = conversation()
    result = separated(stems.sum(axis=0), talkers((Box((6, 7), (200, 900)),), ()))
    assert sdr(stems[1], result.audio[0]) > 30


def test_a_turn_that_the_user_gives_away_stays_given():
    stems, times = conversation()
    result = separated(stems.sum(axis=0), talkers((Span(times[0][0]),), (Span(times[0][2]),)))
    given = slice(*(round(second * RATE) for second in times[0][2]))
    assert sdr(stems[0, given], result.audio[1][given]) > 30


def test_overlaps_are_parted_better_than_by_a_cut(monkeypatch):
    stems, _ = conversation(gap_s=-1)

    def score():
        return np.mean(list(map(sdr, stems, separated(stems.sum(axis=0), talkers((), ())).audio)))

    parted = score()
    monkeypatch.setattr(turns, "_LONGEST_OVERLAP_S", 0)
    assert parted > score() + 4


def test_one_voice_for_two_talkers_is_said():
    stems, _ = conversation(1)
    [note] = separated(stems[0], talkers((), ())).notes
    assert "“t0” and “t1” could hardly be told apart" in note


def test_talkers_who_are_painted_at_the_same_moments_are_not_cut():
    stems, _ = conversation(turns=2, gap_s=-4)
    sources = talkers((Box((1, 3), (80, 600)),), (Box((1, 3), (1700, 3500)),))
    assert not separated(stems.sum(axis=0), sources, iterations=2).turns


@pytest.mark.parametrize("length", [1, 900, 3 * RATE])
@pytest.mark.parametrize("level", [0, 1e-20, 1e6])
def test_any_scrap_adds_up(length, level):
    samples = (level * np.random.default_rng(0).normal(size=(length, 1))).astype("f4")
    stems = np.array(separated(samples, talkers((), ())).audio)
    np.testing.assert_allclose(stems.sum(axis=0), samples, atol=1e-5 * level)


def test_the_activations_against_plain_updates_whose_cost_falls():
    random = np.random.default_rng(0)
    spectra = list(random.dirichlet(np.ones(12), (2, 3)).swapaxes(1, 2))
    sizes, odds = random.uniform(0.1, 1, (12, 1)), np.array([[1.0], [0.3]])
    patterns, gains, costs = np.hstack(spectra), np.repeat(odds / 3, 3, axis=0), []
    for _ in range(15):
        gains = gains * (patterns.T @ (sizes / (patterns @ gains))) / patterns.sum(axis=0)[:, None]
        costs.append((patterns @ gains - sizes * np.log(patterns @ gains)).sum())
    assert (np.diff(costs) < 0).all()
    parts = np.stack([spectra[0] @ gains[:3], spectra[1] @ gains[3:]])
    presence = parts.sum(axis=1) / parts.sum() * odds
    expected = (parts / parts.sum(axis=0)) ** 2 * np.sqrt(presence)[:, None]
    np.testing.assert_allclose(turns.parted(sizes, spectra, odds), expected, rtol=1e-5)

"""One source is enough: `rest` stands for all the others."""

import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import RATE, Trio, assert_adds_up, placed, sdr, separated, tune
from unweave import Position, Source
from unweave.project.marks import Box

pytestmark = pytest.mark.usefixtures("one_core")

TRIO = Trio(pans=(-0.3, 0.1, 0.5))


def clicked(trio, index):
    return Source(name="wanted", position=Position(trio.pans[index] + 0.02))


@pytest.mark.parametrize("method", ["auto", "gem", "projet"])
@pytest.mark.parametrize("index", range(3))
def test_one_click_does_as_well_as_a_click_on_each(method, index):
    everything = [replace(clicked(TRIO, n), name=str(n)) for n in range(3)]
    together = separated(TRIO.samples, everything, method=method, iterations=10).audio
    alone = separated(TRIO.samples, [clicked(TRIO, index)], method=method, iterations=10)
    assert [source.name for source in alone.project.sources] == ["wanted", "rest"]
    assert_adds_up(alone.audio, TRIO.samples)
    assert sdr(TRIO.stems[index], alone.audio[0]) > sdr(TRIO.stems[index], together[index]) - 2


def test_the_rest_is_drawn_at_all_its_places():
    spread = separated(TRIO.samples, [clicked(TRIO, 1)], iterations=5).spreads[1]
    pans = np.linspace(-1, 1, len(spread))
    assert np.interp(TRIO.pans, pans, spread).round().tolist() == [1, 0, 1]


def test_a_quiet_source_between_two_loud_ones_takes_nothing_while_it_rests():
    quiet = 0.2 * tune(4, 330, 5) * (np.arange(4 * RATE) < 2 * RATE)
    samples = TRIO.stems[0] + placed(quiet, 0.1) + TRIO.stems[2]
    stem = separated(samples, [clicked(TRIO, 1)]).audio[0]
    assert sdr(placed(quiet, 0.1), stem) > 5
    assert stem[round(2.2 * RATE) :].std() < 0.3 * stem[: 2 * RATE].std()


def test_what_is_said_of_the_rest_holds_for_all_of_it():
    mark = Box((2.5, 3.5), (0, 8000), says="not here", firm=True)
    rest = Source(name="rest", silent=((1, 2),), marks=(mark, mark))
    stems = separated(TRIO.samples, [rest, clicked(TRIO, 1)], iterations=5).audio
    assert_adds_up(stems, TRIO.samples)
    assert not stems[0][RATE : 2 * RATE].any()
    marked = slice(round(2.7 * RATE), round(3.3 * RATE))
    assert stems[0][marked].std() < 0.2 * stems[0][:RATE].std()


def test_a_source_that_is_only_painted_is_given_its_ridge():
    marks = (Box((0.4, 0.6), (450, 4000)), Box((1.4, 1.6), (450, 4000)))
    result = separated(TRIO.samples, [Source(name="high", marks=marks)])
    assert "Panned" in result.method
    assert sdr(TRIO.stems[2], result.audio[0]) > 15
    assert result.project.sources[0].position is None


def test_kinds_find_their_ridges_once_the_user_says_that_all_are_panned():
    sources = [Source(name="hits", kind="drums"), Source(name="backing")]
    result = separated(TRIO.samples, sources, space="panned")
    assert "Panned" in result.method
    assert sdr(TRIO.stems[1], result.audio[0]) > 20

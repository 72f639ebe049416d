import numpy as np

from tests.sounds import sdr


def test_a_name_that_is_taken_is_refused(placed):
    placed.rename(0, "hits")
    assert "already called" in placed.message
    assert placed.window.sources.cards[0].title.text() == placed.sources[0].name == "low"


def test_solo_mute_gain_and_the_mixture_switch(placed, trio):
    placed.separate()
    cards = placed.window.sources.cards
    assert sdr(trio.samples, placed.heard()) > 90
    placed.click(cards[1].mute)
    assert sdr(trio.stems[0] + trio.stems[2], placed.heard()) > 15
    placed.click(cards[2].solo)
    cards[2].gain.setValue(-6)
    assert sdr(trio.stems[2] / 2, placed.heard()) > 15
    assert not placed.window.results.outdated
    placed.click(placed.window.transport.mixture)
    np.testing.assert_array_equal(placed.heard(), trio.samples)

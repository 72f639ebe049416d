"""Live, takes, previews and runs that fail."""

import numpy as np

from tests.app.driver import RIGHT, stroke
from tests.sounds import RATE, sdr


def test_a_failing_job_is_a_message(placed, monkeypatch):
    monkeypatch.setattr("unweave.pipeline.groups.choose_recipe", lambda *_: 1 / 0)
    placed.click(placed.window.toolbar.buttons["separate"])
    placed.settle()
    assert "ZeroDivisionError" in placed.message
    assert placed.window.commands["separate"].isEnabled()


def test_live_takes_and_going_back(placed):
    results = placed.window.results
    bar = placed.show_takes()
    placed.click(placed.window.toolbar.buttons["live"])
    placed.settle()
    first_state = placed.document.state
    placed.click(placed.window.sources.cards[0].solo)
    first = placed.heard()
    stroke(placed, "time", button=RIGHT)
    placed.settle()
    assert [take.number for take in results.takes] == [1, 2]
    assert not results.outdated
    assert not np.array_equal(placed.heard(), first)
    placed.press("[")
    np.testing.assert_array_equal(placed.heard(), first)
    placed.click(bar.back)
    placed.settle()
    assert (placed.document.state, len(results.takes)) == (first_state, 2)
    placed.press("Ctrl+Z")
    placed.settle()
    assert results.take.number == 2


def test_the_loop_is_heard_before_the_rest_is_done(placed, trio):
    placed.document.edit_settings("Short blocks", block_s=2.0)
    placed.window.player.set_loop(True, (0.1, 1))
    placed.click(placed.window.sources.cards[2].solo)
    heard = []
    placed.window.results.changed.connect(
        lambda: heard.append((placed.window.results.take, placed.heard()))
    )
    placed.window.commands["live"].trigger()
    placed.settle()
    assert (
        sdr(trio.stems[2, :RATE], [samples for take, samples in heard if take is None][-1][:RATE])
        > 12
    )


def test_split_and_isolation_do_not_touch_the_fit(placed, trio):
    placed.window.commands["live"].trigger()
    placed.settle()
    stroke(placed, "box", [(0.1, 90), (1, 300)])
    placed.settle()
    before = placed.window.results.take.separation.stems()
    placed.window.stem.split.click()
    stroke(placed, "box", [(0.1, 90), (1, 200)])
    placed.settle()
    after = placed.window.results.take.separation.stems()
    assert list(after) == ["hits", "high", "part of low", "rest of low"]
    np.testing.assert_array_equal(after["high"], before["high"])
    assert sdr(before["low"], placed.heard()) > 90
    placed.window.stem.isolation.setValue(10)
    placed.settle()
    assert (
        3
        < sdr(after["part of low"], placed.window.results.take.separation.stems()["part of low"])
        < 60
    )

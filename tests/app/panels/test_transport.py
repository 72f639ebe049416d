import threading

import pytest

from unweave.pipeline import groups
from unweave_app.panels.progress import Pace
from unweave_app.wording import FIRST_RUN


def test_the_window_lives_during_a_fit_and_cancel_stops_it(placed):
    progress = placed.window.next_step.progress
    placed.document.edit_settings("Longer", iterations=100_000)
    placed.click(placed.window.toolbar.buttons["separate"])
    placed.wait(lambda: progress.bar.value() > 0 and progress.isVisible())
    placed.click(placed.window.sources.cards[0].mute)
    assert placed.sources[0].mix.mute
    placed.click(progress.cancel)
    placed.settle()
    assert not progress.bar.isVisible()
    assert placed.window.results.take is None


def test_a_fit_that_is_compiling_does_not_look_frozen(placed, monkeypatch):
    compiled = threading.Event()
    choose = groups.choose_recipe
    progress = placed.window.next_step.progress
    monkeypatch.setattr(groups, "choose_recipe", lambda *a: compiled.wait(30) and choose(*a))
    placed.window.commands["separate"].trigger()
    placed.wait(lambda: progress.status.text() == FIRST_RUN)
    assert progress.bar.maximum() == 0
    compiled.set()
    placed.settle()
    assert progress.status.text() == ""
    assert "GEM" in placed.window.settings.last_run.text()


def test_the_time_that_remains_follows_the_pace():
    pace = Pace()
    assert pace.remaining_s(0.1, now_s=100) is None
    assert pace.remaining_s(0.2, now_s=102) == pytest.approx(16)
    assert pace.remaining_s(0.2, now_s=105) == pytest.approx(13)
    assert pace.remaining_s(0.05, now_s=106) is None

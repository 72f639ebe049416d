import threading

from unweave.pipeline import groups
from unweave_app.wording import FIRST_RUN


def test_the_window_lives_during_a_fit_and_cancel_stops_it(placed):
    transport = placed.window.transport
    placed.document.edit_settings("Longer", iterations=100_000)
    placed.click(placed.window.commands.button("separate"))
    placed.wait(lambda: transport.progress.value() > 0)
    placed.click(placed.window.sources.cards[0].mute)
    assert placed.sources[0].mix.mute
    placed.click(transport.cancel)
    placed.settle()
    assert not transport.progress.isVisible()
    assert placed.window.results.take is None


def test_a_fit_that_is_compiling_does_not_look_frozen(placed, monkeypatch):
    compiled = threading.Event()
    choose = groups.choose_recipe
    bar = placed.window.transport
    monkeypatch.setattr(groups, "choose_recipe", lambda *a: compiled.wait(30) and choose(*a))
    placed.window.commands["separate"].trigger()
    placed.wait(lambda: bar.status.text() == FIRST_RUN)
    assert bar.progress.maximum() == 0
    compiled.set()
    placed.settle()
    assert "GEM" in bar.status.text()

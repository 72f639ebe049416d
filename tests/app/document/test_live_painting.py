"""With Live on, other work gives way to a stroke and to the quick fit that follows it."""

import threading

import pytest

from tests.app.driver import stroke
from tests.sounds import sdr
from unweave.pipeline.joining import Joiner
from unweave.recipes.gem_pass import PassFitter
from unweave.runtime.steps import Step
from unweave_app.document.takes import TakeInProgress

BOX = [(0.2, 400), (0.8, 2000)]


class Dawdling:
    """Blocks that take step after step until they are let through."""

    def __init__(self):
        self.may_end = threading.Event()
        self.steps = 0

    def before(self, work):
        def dawdle(*arguments):
            while not self.may_end.wait(0.002):
                self.steps += 1
                yield Step(0)
            return (yield from work(*arguments))

        return dawdle


@pytest.fixture
def rest(placed, monkeypatch):
    """The loop's preview is heard, and the fit of the rest of the recording goes on."""
    dawdling = Dawdling()
    monkeypatch.setattr(Joiner, "add", dawdling.before(Joiner.add))
    placed.document.edit_settings("Short blocks", block_s=1.0)
    placed.window.player.set_loop(True, (0.1, 1))
    placed.document.select(2)
    placed.click(placed.window.toolbar.buttons["live"])
    placed.wait(lambda: isinstance(placed.window.results.stems, TakeInProgress) and dawdling.steps)
    return dawdling


def test_the_rest_waits_while_a_stroke_is_under_way_and_goes_on_if_it_is_dropped(placed, rest):
    def stands_still():
        steps = rest.steps
        placed.qtbot.wait(100)
        return rest.steps == steps

    stroke(placed, "box", BOX, release=False)
    placed.wait(stands_still)
    assert stands_still()
    assert isinstance(placed.window.results.stems, TakeInProgress)
    placed.press("Esc")
    rest.may_end.set()
    placed.wait(lambda: placed.window.results.take)
    assert not placed.sources[2].marks


def test_a_dialog_that_opens_during_a_stroke_drops_it_and_lets_the_fit_go_on(placed, rest):
    stroke(placed, "box", BOX, release=False)
    placed.window.show_manual()
    placed.window.manual.activateWindow()
    placed.wait(lambda: not placed.window.results.worker.is_held)
    assert not placed.window.spectrogram.abandon()


def test_a_fit_that_has_not_been_heard_is_not_held_for_the_next_stroke(placed, rest, monkeypatch):
    fit = Dawdling()
    monkeypatch.setattr(Joiner, "separate", fit.before(Joiner.separate))
    placed.session.pen.set(fixes=False)
    stroke(placed, "box", BOX)
    placed.wait(lambda: fit.steps)
    stroke(placed, "box", BOX, release=False)
    worker = placed.window.results.worker
    assert not worker.is_held
    fit.may_end.set()
    placed.wait(lambda: worker.is_held)
    assert placed.window.results.stems.state.project.sources[2].marks


def test_a_stroke_replaces_the_job_that_waited_for_it(placed, rest):
    mark = stroke(placed, "box", BOX)
    rest.may_end.set()
    placed.settle()
    assert [take.state.project.sources[2].marks for take in placed.window.results.takes] == [
        (mark,)
    ]


def test_the_pictures_wait_for_the_fit_that_follows_a_fix(placed, monkeypatch):
    monkeypatch.setattr("unweave_app.document.giving_way.LONGEST_MS", 600_000)
    view = placed.window.spectrogram
    waveforms = placed.window.lanes.waveforms
    placed.click(placed.window.toolbar.buttons["live"])
    placed.settle()
    picture = view.picture
    outlines = waveforms.outlines
    fit = Dawdling()
    monkeypatch.setattr(Joiner, "separate", fit.before(Joiner.separate))
    placed.document.select(2)
    stroke(placed, "box", BOX)
    placed.wait(lambda: placed.window.results.is_corrected and fit.steps > 150)
    assert view.picture is picture
    assert waveforms.outlines is outlines
    fit.may_end.set()
    placed.settle()
    assert view.picture is not picture
    assert waveforms.outlines is not outlines


def test_a_new_stroke_keeps_the_last_preview(placed, rest, trio):
    results = placed.window.results
    heard = []
    results.changed.connect(lambda: heard.append(results.stems))
    placed.wait(lambda: results.stems.previews)
    bass = results.stems.read(placed.document.state.ids[0], 2000, 8000)
    stroke(placed, "box", [(0.2, 2000), (0.8, 4000)])
    placed.wait(lambda: results.is_corrected or len(heard) > 1)
    assert None not in heard
    assert sdr(bass, heard[0].read(placed.document.state.ids[0], 2000, 8000)) > 25
    rest.may_end.set()


def test_the_first_stems_come_before_any_fit(placed, trio, monkeypatch):
    dawdling = Dawdling()
    monkeypatch.setattr(PassFitter, "fit", dawdling.before(PassFitter.fit))
    placed.click(placed.window.toolbar.buttons["live"])
    placed.wait(lambda: placed.window.results.stems)
    stems = placed.window.results.stems
    assert trio.scores([stems.read(n, 0, len(trio.samples)) for n in stems.leaves]).min() > 6
    assert not placed.window.results.take
    dawdling.may_end.set()


def test_the_previews_of_many_strokes_do_not_pile_up(placed, rest):
    results = placed.window.results
    for _ in range(4):
        stroke(placed, "box", [(0.4, 2000), (0.7, 4000)])
        placed.wait(lambda: results.stems.state == placed.document.state)
    assert results.stems.earlier.earlier is None
    rest.may_end.set()

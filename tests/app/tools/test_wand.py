import numpy as np
import pytest
from PySide6.QtCore import QPointF

from tests.app.driver import CTRL
from tests.sounds import sdr
from unweave.project.marks import Harmonics, Lasso, time_span

HIT = (1.14, 7000)


def hover(app, point):
    view = app.window.spectrogram
    app.press("W")
    app.move(view, view.pixel_at(*point) + QPointF(40, 40))
    app.move(view, view.pixel_at(*point))
    app.settle()
    return app.session.wand.shape


def click(app, point, **options):
    view = app.window.spectrogram
    app.drag(view, view.pixel_at(*point), **options)
    app.settle()


def a_low_note(trio):
    """The second partial of the low tune's note from 2 to 2.4 s."""
    spectrum = np.abs(np.fft.rfft(trio.stems[0, 32000:38400, 0]))
    return 2.3, 2 * spectrum.argmax() / 0.4


def test_hovering_shows_what_a_click_then_takes(placed, trio):
    before = placed.window.spectrogram.grab().toImage()
    point = a_low_note(trio)
    shown = hover(placed, point)
    assert isinstance(shown, Harmonics)
    assert shown.points[len(shown.points) // 2][1] == pytest.approx(point[1] / 2, rel=0.03)
    assert placed.window.spectrogram.grab().toImage() != before
    assert not placed.document.source.notes
    click(placed, point)
    [given] = placed.document.source.notes
    assert given.points == shown.points
    placed.press("B")
    assert placed.session.wand.shape is None
    placed.press("Ctrl+S")
    placed.open(placed.document.path)
    assert placed.sources[0].notes == (given,)
    assert placed.session.notes.shown.is_given.any()


def test_in_removing_a_note_is_only_chosen_until_delete(opened, trio):
    opened.window.commands["task_remove"].trigger()
    hover(opened, a_low_note(trio))
    click(opened, a_low_note(trio))
    opened.press("Delete")
    opened.settle()
    assert not opened.sources
    note = np.s_[32400:38000]
    assert sdr(trio.stems[1:].sum(axis=0)[note], opened.heard()[note]) > 5


def test_after_a_result_it_fixes(placed):
    placed.separate()
    hover(placed, HIT)
    click(placed, HIT, keys=CTRL)
    [mark] = placed.document.source.marks
    assert (type(mark), mark.says, mark.firm) == (Lasso, "not here", True)
    assert time_span(mark)[0] == pytest.approx(1.11, abs=0.04)


def test_a_click_on_nothing_says_so(placed):
    assert hover(placed, (1.44, 7700)) is None
    click(placed, (1.44, 7700))
    assert not placed.document.source.marks
    assert "No note or hit" in placed.message

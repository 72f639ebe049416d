import numpy as np
import pytest
import soundfile

from tests.app.driver import RIGHT, STROKE, stroke
from tests.sounds import RATE
from unweave.project.marks import Band, Box, Brush, Eraser, Harmonics, Lasso, Span
from unweave_app.tools import TOOLS


@pytest.mark.parametrize(
    ("tool", "kind"),
    [
        ("box", Box),
        ("time", Span),
        ("band", Band),
        ("lasso", Lasso),
        ("brush", Brush),
        ("harmonics", Harmonics),
    ],
)
def test_each_tool_marks_undoes_and_is_saved(placed, tmp_path, tool, kind):
    mark = stroke(placed, tool)
    assert (type(mark), mark.says) == (kind, "here")
    is_explained = placed.window.next_step.words.text() == TOOLS[tool].hint
    assert is_explained == (tool not in ("box", "brush"))
    if hasattr(mark, "time"):
        assert mark.time == pytest.approx((1, 2), abs=0.01)
    if hasattr(mark, "hz"):
        assert mark.hz == pytest.approx((300, 1000), rel=0.02)
    if kind in (Lasso, Brush):
        np.testing.assert_allclose(mark.points, STROKE, rtol=0.02)
    assert stroke(placed, tool, button=RIGHT).says == "not here"
    placed.press("Ctrl+Z")
    assert placed.sources[0].marks == (mark,)
    stroke(placed, tool, release=False)
    placed.press("Esc")
    placed.release(placed.window.spectrogram, placed.window.spectrogram.pixel_at(2, 1000))
    placed.press("Ctrl+S")
    placed.open(placed.document.path)
    assert placed.sources[0].marks == (mark,)


def test_size_strength_and_not_here(placed):
    small = stroke(placed, "brush")
    bar = placed.window.pen_bar
    bar.radius.setValue(28)
    bar.strength.setValue(50)
    placed.click(bar.not_here)
    large = stroke(placed, "brush")
    assert (large.says, large.strength) == ("not here", 0.5)
    assert (large.radius_s, large.radius_octaves) == pytest.approx(
        (2 * small.radius_s, 2 * small.radius_octaves), rel=0.01
    )


def test_a_click_on_the_third_partial_gives_the_whole_note(app, tmp_path):
    time = np.arange(3 * RATE) / RATE
    note = sum(np.sin(2 * np.pi * 220 * h * time) / h for h in range(1, 9)) * (
        (time > 1) & (time < 2)
    )
    soundfile.write(tmp_path / "note.wav", 0.2 * note, RATE)
    app.open(tmp_path / "note.wav")
    times, hertz = np.array(stroke(app, "harmonics", [(1.4, 675)]).points).T
    assert (times[0], times[-1]) == pytest.approx((1, 2), abs=0.06)
    assert np.median(hertz) == pytest.approx(220, rel=0.01)


def test_the_eraser_cuts_a_large_mark_and_removes_a_small_one(placed):
    box = stroke(placed, "box")
    stroke(placed, "box", [(3, 500), (3.03, 530)])
    stroke(placed, "eraser", [(0.2, 60)])
    assert len(placed.sources[0].marks) == 2
    stroke(placed, "eraser", [(3.01, 515)])
    assert placed.sources[0].marks == (box,)
    assert isinstance(stroke(placed, "eraser", [(1.5, 200), (1.5, 2000)]), Eraser)
    placed.press("Ctrl+S")
    placed.open(placed.document.path)
    assert [type(mark) for mark in placed.sources[0].marks] == [Box, Eraser]


def test_a_mark_is_selected_moved_and_deleted(placed):
    box = stroke(placed, "box")
    placed.document.select(2)
    stroke(placed, "select", [(1.5, 500)])
    assert placed.document.selected == 0
    moved = stroke(placed, "select", [(1.5, 500), (2.5, 1000)])
    assert (*moved.time, *moved.hz) == pytest.approx((2, 3, 600, 2000), rel=0.03)
    placed.press("Del")
    assert not placed.sources[0].marks
    placed.press("Ctrl+Z")
    placed.press("Ctrl+Z")
    assert placed.sources[0].marks == (box,)


def test_on_a_stems_own_view_paint_says_it_does_not_belong(placed):
    placed.separate()
    placed.click(placed.window.sources.cards[2].solo)
    assert stroke(placed, "box").says == "not here"
    assert placed.document.source.name == "high"


def test_a_region_is_heard_mapped_assigned_or_separated_alone(placed, monkeypatch):
    monkeypatch.setattr(placed.window.player, "play", lambda: None)
    stroke(placed, "select", [(1, 90), (3, 400)])
    placed.settle()
    picture = placed.window.panmap.picture
    buttons = placed.window.pen_bar.buttons
    assert picture.pans[picture.profile.argmax()] == pytest.approx(-0.6, abs=0.02)
    assert picture.profile[picture.pans > 0.4].max() < 0.02
    placed.click(buttons["hear"])
    heard = placed.heard()
    power = (np.abs(np.fft.rfft(heard, axis=0)) ** 2).sum(axis=1)
    assert not heard[: round(0.98 * RATE)].any()
    assert power[4 * 450 :].sum() < 1e-3 * power.sum()
    placed.click(buttons["only"])
    assert placed.document.project.settings.time == pytest.approx((1, 3), abs=0.01)
    placed.click(buttons["assign"])
    assert placed.sources[0].marks[0].hz == pytest.approx((90, 400), rel=0.02)

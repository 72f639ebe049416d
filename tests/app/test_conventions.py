"""The conventions of other editors, and a window that keeps still."""

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from tests.app.driver import stroke
from tests.sounds import RATE


@pytest.fixture
def plays(placed, monkeypatch):
    """What each press of Play was asked to play."""
    asked = []
    monkeypatch.setattr(placed.window.player, "play", asked.append)
    return asked


def press_in_focus(key):
    QTest.keyClick(QApplication.focusWidget(), key)


def test_a_click_selects_and_space_plays_wherever_the_focus_is(placed, plays):
    placed.press("Esc")
    card = placed.window.sources.cards[1]
    placed.click(card.title)
    assert placed.document.selected == 1
    press_in_focus(Qt.Key.Key_Space)
    placed.window.position.pan.setFocus()
    press_in_focus(Qt.Key.Key_Space)
    card.mute.setFocus()
    press_in_focus(Qt.Key.Key_Space)
    assert len(plays) == 3
    assert (placed.sources[1].name, placed.sources[1].mix.mute) == ("hits", False)
    press_in_focus(Qt.Key.Key_Return)
    assert placed.sources[1].mix.mute


def test_a_double_click_renames_and_escape_drops_the_name(placed, plays):
    placed.press("Esc")
    placed.rename(1, "Mr S 2")
    assert [source.name for source in placed.sources] == ["low", "Mr S 2", "high"]
    assert not plays
    placed.press("F2")
    press_in_focus(Qt.Key.Key_A)
    press_in_focus(Qt.Key.Key_Escape)
    assert placed.sources[1].name == "Mr S 2"
    assert placed.window.sources.cards[1].title.isVisible()


def test_keys_choose_solo_and_mute_and_a_solo_selects(placed):
    placed.press("3")
    placed.press("S")
    placed.press("2")
    placed.press("M")
    assert [(s.mix.solo, s.mix.mute) for s in placed.sources] == [(0, 0), (0, 1), (1, 0)]
    placed.click(placed.window.sources.cards[0].solo)
    placed.press("P")
    name = placed.window.pen_bar.source
    assert name.text() == "low"
    assert name.grab().toImage().pixelColor(name.width() - 9, 9).name() == placed.sources[0].colour


def test_tab_shows_where_the_focus_is(placed):
    placed.press("Esc")
    placed.window.sources.cards[0].solo.setFocus()
    mute = placed.window.sources.cards[0].mute
    before = mute.grab().toImage().pixelColor(12, 1)
    press_in_focus(Qt.Key.Key_Tab)
    assert mute.hasFocus()
    ring = mute.grab().toImage().pixelColor(12, 1)
    assert ring.red() > before.red() + 100


def test_the_ruler_seeks_and_selects_and_space_plays_the_selection(placed, plays):
    view = placed.window.spectrogram
    placed.press("P")

    def on_the_ruler(seconds):
        return QPointF(view.pixel_at(seconds, 100).x(), view.area().top() / 2)

    placed.click(view, on_the_ruler(3))
    assert placed.window.player.position == pytest.approx(3, abs=0.02)
    placed.press("Space")
    placed.drag(view, on_the_ruler(1), on_the_ruler(2))
    placed.press("Space")
    assert plays == [None, pytest.approx((1, 2), abs=0.02)]
    assert not placed.sources[0].marks


@pytest.mark.parametrize("tool", ["P", "E", "V", "G"])
def test_a_right_click_gives_a_menu_and_changes_nothing(placed, tool):
    window = placed.window
    stroke(placed, "box")
    placed.press(tool)
    before = placed.document.state
    assert "Delete Source" in placed.right_click(window.panmap, window.panmap.to_pixel(0.6, 0.5))
    assert "Rename" in placed.right_click(window.sources.cards[1], QPointF(3, 3))
    assert "Loop" in placed.right_click(window.overview, QPointF(200, 9))
    menu = placed.right_click(window.spectrogram, window.spectrogram.pixel_at(1.5, 500))
    assert placed.document.state == before
    menu["Delete"].trigger()
    assert not placed.sources[0].marks


def test_a_mark_does_not_hide_its_sound(placed):
    view = placed.window.spectrogram
    middle = view.pixel_at(1.5, 550).toPoint()
    before = view.grab().toImage()
    stroke(placed, "box")
    stroke(placed, "brush", [(1, 550), (1.5, 550), (2, 550)])
    after = view.grab().toImage()
    assert after != before
    assert after.pixelColor(middle) == before.pixelColor(middle)


def test_nothing_moves_for_sources_messages_or_stems(opened):
    window = opened.window

    def places():
        QApplication.processEvents()
        fixed = (window.spectrogram, window.lanes, window.panmap, window.transport.mixture)
        return [(widget.mapTo(window, widget.pos()), widget.size()) for widget in fixed]

    before = places()
    opened.click(window.chooser.buttons["band"])
    opened.session.messages.error("A long story. " * 40)
    assert window.banner.isVisible()
    assert places() == before
    opened.settle()
    for key in "2SVP":
        opened.press(key)
        assert places() == before


def test_each_lane_shows_its_stem_and_both_parts_show_after_a_split(placed):
    placed.separate()
    lanes = placed.window.lanes
    ids = placed.document.state.ids
    low, hits, _ = (lanes.waveforms.outlines.peaks[source_id] for source_id in ids)
    assert np.mean(hits > hits.max() / 4) < 0.3 < 0.8 < np.mean(low > low.max() / 4)
    placed.click(placed.window.stem.split)
    stroke(placed, "box", [(0.1, 90), (3, 200)])
    placed.separate()
    shown = [colour for _, colour in placed.window.spectrogram.picture.request.layers]
    assert len(set(shown)) == 2
    assert placed.session.listening.audible == list(placed.document.state.ids[3:])


def test_splitting_the_rest_gives_plain_names(opened):
    stroke(opened, "box")
    opened.document.complete()
    opened.press("2")
    opened.window.commands["split"].trigger()
    assert [source.name for source in opened.sources] == [
        "source 1",
        "rest",
        "new source",
        "rest 2",
    ]


def test_the_main_view_names_no_method(placed):
    seen = set()
    placed.window.results.worker.stepped.connect(
        lambda _: seen.update(x.text() for x in placed.window.findChildren(QLabel) if x.isVisible())
    )
    placed.separate()
    assert "Separating" in " ".join(seen)
    assert not [text for text in seen if "GEM" in text or "PROJET" in text]


def test_nothing_of_the_last_file_stays_and_mono_has_no_pan_map(placed, trio):
    window = placed.window
    soundfile.write(trio.folder / "mono.wav", trio.samples[:, 0], RATE)
    placed.click(window.toolbar.buttons["live"])
    placed.settle()
    placed.press("S")
    stroke(placed, "select")
    placed.session.messages.warning("About the last file.")
    window.tabs.setCurrentIndex(2)
    placed.answer("Discard")
    placed.open(trio.folder / "mono.wav")
    assert not (placed.message or window.settings.cost.costs or window.takes.list.count())
    assert not (
        window.results.live or placed.session.viewport.selection or window.tabs.currentIndex()
    )
    assert (window.lanes.waveforms.outlines, placed.session.pen.state.says) == (None, "here")
    assert not window.panmap.isVisible()
    placed.open(trio.path)
    assert window.panmap.isVisible()


def test_no_stem_of_the_last_file_is_drawn_as_the_next_one_opens(placed, trio):
    soundfile.write(trio.folder / "mono.wav", trio.samples[:, 0], RATE)
    placed.click(placed.window.toolbar.buttons["live"])
    placed.settle()
    session = placed.session
    drawn = []

    def draw():
        if placed.document.recording.channels == 1:
            drawn.append(session.listening.sound()(0, 8).shape)

    for signal in (session.viewport.moved, session.results.changed, session.removals.changed):
        signal.connect(draw)
    placed.document.history.setClean()
    placed.open(trio.folder / "mono.wav")
    assert set(drawn) == {(8, 1)}


def test_undoing_a_task_brings_back_the_selection(placed):
    placed.document.select(1)
    placed.window.commands["task_instrument"].trigger()
    placed.settle()
    placed.document.history.undo()
    assert placed.document.source.name == "hits"


def test_reset_layout(opened):
    window = opened.window
    before = window.spectrogram.size()
    window.pan_panel.parent().parent().close()
    window.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, window.sources.parent())
    opened.wait(lambda: window.spectrogram.size() != before)
    window.commands["reset_layout"].trigger()
    opened.settle()
    assert window.panmap.isVisible()
    assert window.spectrogram.width() == before.width()
    assert abs(window.spectrogram.height() - before.height()) < 5


def test_at_1280_by_720_nothing_is_cut_off(opened):
    window = opened.window
    window.resize(1272, 680)
    for task in ("instrument", "remove", "karaoke"):
        window.commands[f"task_{task}"].trigger()
        opened.settle()
        for tab in range(window.tabs.count()):
            window.tabs.setCurrentIndex(tab)
            QApplication.processEvents()
            area = window.tabs.currentWidget()
            if area is not window.takes:
                assert area.widget().width() <= area.viewport().width()
        for text in window.findChildren(QLabel):
            if text.isVisible() and not text.wordWrap():
                assert text.fontMetrics().horizontalAdvance(text.text()) <= text.width(), (
                    text.text()
                )
    assert (window.width(), window.height()) == (1272, 680)

"""The picture has the room, and nothing happens that the user did not ask for."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication

from tests.app.driver import LEFT, stroke
from tests.sounds import sdr
from unweave.project import Box
from unweave_app.panels import banner
from unweave_app.views import guide_layer
from unweave_app.views.plot import AXIS_WIDTH


def test_the_picture_has_over_half_of_a_small_window_and_there_is_one_export_button(placed):
    window = placed.window
    window.resize(1280, 720)
    placed.separate()
    area = window.spectrogram.area()
    assert area.width() * area.height() > 1280 * 720 / 2
    buttons = [each.text() for each in window.findChildren(QAbstractButton) if each.isVisible()]
    assert buttons.count("Export") == 1


@pytest.mark.parametrize("tool", ["select", "brush"])
def test_the_toolbar_has_room_for_each_tool(placed, tool):
    placed.window.resize(1272, 680)
    placed.session.pen.set(strength=0.5)
    stroke(placed, tool)
    QApplication.processEvents()
    assert placed.window.pen_bar.width() >= placed.window.pen_bar.layout().sizeHint().width()


def test_a_wide_window_has_the_sources_on_the_left(placed):
    window = placed.window
    for width, area in ((1900, "LeftDockWidgetArea"), (1300, "RightDockWidgetArea")):
        window.resize(width, 900)
        QApplication.processEvents()
        assert window.dockWidgetArea(window.sources.parent()) == Qt.DockWidgetArea[area]


def test_a_message_spares_the_bass_goes_away_and_can_be_called_back(placed, monkeypatch):
    monkeypatch.setattr(banner, "_LEAST_MS", {"error": 10})
    window = placed.window
    placed.session.messages.error("Oh.")
    assert window.banner.geometry().bottom() < window.spectrogram.pixel_at(1, 2000).y()
    placed.wait(window.banner.isHidden)
    placed.session.messages.clear()
    window.commands["last_message"].trigger()
    assert (window.banner.isVisible(), placed.message) == (True, "Oh.")


def test_eight_lanes_can_be_read_and_no_name_covers_one(placed):
    lanes = placed.window.lanes
    for _ in range(5):
        placed.document.add_source()
    QApplication.processEvents()
    assert lanes.height() >= 8 * 14
    sound = lanes.rect().adjusted(AXIS_WIDTH, 0, 0, 0)
    before = lanes.grab(sound).toImage()
    placed.document.edit_source("Rename", 0, name="a name that is far too long for the margin")
    assert lanes.grab(sound).toImage() == before


def test_parts_sit_under_their_stem(placed):
    placed.window.commands["split"].trigger()
    QApplication.processEvents()
    cards, lanes = placed.window.sources.cards, placed.window.lanes
    assert sorted(range(5), key=lambda n: cards[n].y()) == [0, 3, 4, 1, 2]
    assert sorted(range(5), key=lambda n: lanes.pixel_at(n, 1).y()) == [0, 3, 4, 1, 2]
    assert cards[3].swatch.x() > cards[0].swatch.x()
    placed.click(lanes, lanes.pixel_at(1, 1))
    assert placed.document.source.name == "hits"
    placed.press("2")
    assert placed.document.source.name == "part of low"


def test_after_a_split_a_ridge_places_the_part(opened, trio):
    opened.document.add_source(name="all", kind="pitched")
    opened.window.commands["split"].trigger()
    count, panmap = len(opened.sources), opened.window.panmap
    opened.click(panmap, panmap.to_pixel(trio.pans[2], 0.5))
    assert len(opened.sources) == count
    assert opened.document.source.part_of == "all"
    assert opened.document.source.position.pan == pytest.approx(trio.pans[2], abs=0.02)


def test_a_new_part_gets_hints_until_it_is_separated_by_them(placed):
    placed.window.commands["split"].trigger()
    placed.separate()
    assert not stroke(placed, "box").firm
    placed.press("5")
    assert stroke(placed, "box").firm
    placed.press("2")
    placed.separate()
    assert stroke(placed, "box").firm


def test_another_task_keeps_the_guides_of_the_sources_that_it_shares(opened):
    commands = opened.window.commands
    commands["setup_band"].trigger()
    opened.document.select([source.name for source in opened.sources].index("vocals"))
    mark = stroke(opened, "box")
    commands["task_karaoke"].trigger()
    assert [(s.name, s.marks) for s in opened.sources] == [("vocals", (mark,)), ("backing", ())]
    opened.answer("Cancel")
    commands["task_speech"].trigger()
    assert "“vocals”" in opened.question
    assert opened.document.project.task == "karaoke"


def test_a_double_click_paints_one_mark(placed):
    view = placed.window.spectrogram
    placed.press("P")
    place = view.pixel_at(1, 500)
    placed.click(view, place)
    QTest.mouseDClick(view.viewport(), LEFT, pos=place.toPoint())
    placed.release(view, place)
    assert len(placed.sources[0].marks) == 1


def test_a_ticked_box_keeps_its_frame(placed):
    box = placed.window.stem.repan
    before = box.grab().toImage()
    placed.click(box)
    placed.move(placed.window.lanes, placed.window.lanes.pixel_at(0, 1))
    after = box.grab().toImage()
    middle = box.height() // 2
    assert after.pixelColor(0, middle) == before.pixelColor(0, middle)
    assert after.pixelColor(3, middle - 4) != before.pixelColor(3, middle - 4)


def test_the_pan_is_said_as_on_a_mixing_desk(placed):
    position = placed.window.position
    assert not position.pan.isVisible()
    position.slider.setValue(-42)
    assert placed.sources[0].position.pan == -0.42


def test_many_marks_are_drawn_between_events_and_come_out_the_same(placed, monkeypatch):
    view = placed.window.spectrogram
    boxes = tuple(Box((n / 10, n / 10 + 0.3), (200 + 50 * n, 900 + 50 * n)) for n in range(30))
    placed.document.edit_source("Paint", 0, marks=boxes)

    def drawn():
        view.grab()
        placed.settle()
        return view.grab().toImage()

    at_once = drawn()
    monkeypatch.setattr(guide_layer, "_SLICE_S", 0)
    placed.document.select(1)
    assert view.grab().toImage() == at_once
    assert drawn() != at_once
    placed.document.select(0)
    assert drawn() == at_once


def test_removing_has_the_whole_column_and_sources_get_the_room_that_they_need(opened):
    window = opened.window
    window.resize(1272, 680)
    opened.click(window.chooser.buttons["remove"])
    QApplication.processEvents()
    assert window.tabs.height() > 500
    window.commands["setup_band"].trigger()
    window.commands["split"].trigger()
    opened.settle()
    assert window.panmap.isVisible()
    assert all(card.visibleRegion().boundingRect() == card.rect() for card in window.sources.cards)


def test_the_sound_stays_while_another_tasks_stems_come(placed, trio):
    placed.document.edit_settings("Short blocks", block_s=1.0)
    placed.separate()
    heard = []
    placed.window.results.fitted.connect(lambda: heard.append(placed.session.listening.stems))
    placed.window.commands["task_karaoke"].trigger()
    placed.settle()
    whole = sum(heard[0].read(n, 0, len(trio.samples)) for n in heard[0].leaves)
    assert heard[0].previews
    assert sdr(trio.samples, whole) > 60

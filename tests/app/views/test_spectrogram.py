"""The spectrogram, and the overview and the lanes beside it."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from tests.app.driver import CTRL, STROKE, stroke
from tests.sounds import RATE
from unweave.runtime import run_to_end
from unweave_app.document.viewport import Display, Scale
from unweave_app.views.picture import Request, draw


def test_the_spectrogram_is_tinted_and_shows_what_is_heard(placed):
    placed.separate()
    view = placed.window.spectrogram
    low = float(view.view.scale.height(140))
    rows = view.picture.pixels[round(low * len(view.picture.pixels)), :, :3].mean(axis=0)
    assert rows[0] > rows[1] > rows[2]  # the first source's orange
    level = view.picture.level_db[: round(1.2 * low * len(view.picture.pixels))].max()
    placed.press("M")
    placed.click(placed.window.sources.cards[1].mute)
    placed.settle()
    assert view.picture.level_db[: round(1.2 * low * len(view.picture.pixels))].max() < level - 20
    placed.press("X")
    placed.settle()
    assert view.picture.level_db[: round(1.2 * low * len(view.picture.pixels))].max() == level


def test_zoom_scroll_axis_and_readout(opened):
    view = opened.window.spectrogram
    state = opened.session.viewport
    opened.wheel(view, view.pixel_at(1, 440), 4)
    assert state.time == pytest.approx((1 - 1 / 1.25**4, 1 + 3 / 1.25**4), abs=0.01)
    start = state.time[0]
    opened.wheel(view, view.pixel_at(1, 440), -1, Qt.KeyboardModifier.ShiftModifier)
    assert state.time[0] > start
    opened.settle()
    assert view.picture.request.time == state.time
    QTest.mouseMove(view.viewport(), view.pixel_at(1.5, 440).toPoint())
    time, hertz, _, note, level, unit = opened.window.readout.text().split()
    assert (time, note, unit) == ("0:01.50", "A4", "dB")
    assert abs(int(hertz) - 440) < 6
    assert -90 < int(level) < 0
    opened.choose(opened.window.display.axis, "Linear")
    assert view.pixel_at(1, 4000).y() == pytest.approx(view.area().center().y())


def test_window_size_channel_and_contrast_change_the_picture(opened):
    bar = opened.window.display
    view = opened.window.spectrogram
    for change in (
        lambda: opened.choose(bar.window_size, "16 ms"),
        lambda: opened.choose(bar.channel, "Left"),
        lambda: bar.contrast.setValue(-30),
    ):
        before = view.picture.pixels
        change()
        opened.settle()
        assert not np.array_equal(before, view.picture.pixels)


def test_the_overview_seeks_and_loops(opened):
    overview = opened.window.overview
    player = opened.window.player
    opened.click(overview, QPointF(overview.x_at(3), 20))
    assert player.position == pytest.approx(3, abs=0.02)
    opened.drag(overview, QPointF(overview.x_at(2), 20), QPointF(overview.x_at(1), 20))
    assert player.looping
    assert player.loop_range == pytest.approx((1, 2), abs=0.02)


def test_lanes(placed):
    lanes = placed.window.lanes
    placed.drag(lanes, lanes.pixel_at(1, 3), lanes.pixel_at(1, 1))
    placed.drag(lanes, lanes.pixel_at(1, 1.5), lanes.pixel_at(1, 2), keys=CTRL)
    np.testing.assert_allclose(placed.sources[1].silent, [(1, 1.5), (2, 3)], atol=0.01)
    assert not placed.separate().separation.audio[1][round(2.02 * RATE) : round(2.98 * RATE)].any()
    menu = placed.right_click(lanes, lanes.pixel_at(1, 2.5))
    assert len(placed.sources[1].silent) == 2
    menu["Clear This Range"].trigger()
    assert len(placed.sources[1].silent) == 1
    placed.press("Ctrl+Z")
    assert len(placed.sources[1].silent) == 2


@pytest.mark.parametrize("seconds", [2, 200], ids=["overlapping", "far apart"])
def test_each_column_shows_the_level_at_its_own_time(seconds):
    def tone(start, count):
        """At full scale on the left until the middle, and then 20 dB lower."""
        time = np.arange(start, start + count) / RATE
        left = np.sin(2 * np.pi * 1000 * time) * np.where(time < seconds / 2, 1, 0.1)
        return np.stack([left, 0 * left], axis=1).astype(np.float32)

    scale = Scale(RATE / 2)
    request = Request([(tone, None)], RATE, (0, seconds), (0, 1), scale, Display(512), (40, 100), 0)
    level_db = run_to_end(draw(request)).level_db
    np.testing.assert_allclose(level_db.max(axis=0)[:49], -3, atol=0.1)
    np.testing.assert_allclose(level_db.max(axis=0)[51:], -23, atol=0.1)
    assert set(level_db.argmax(axis=0)) == {int(40 * scale.height(1000))}


def test_marks_drawn_one_by_one_look_as_they_do_drawn_afresh(placed):
    view = placed.window.spectrogram
    placed.document.select(1)
    seen = [view.grab().toImage()]
    for tool, points in (("brush", STROKE), ("box", STROKE[1:]), ("eraser", STROKE[:2])):
        stroke(placed, tool, points)
        seen.append(view.grab().toImage())
        assert seen[-1] != seen[-2]
    for earlier in seen[-2::-1]:
        placed.press("Ctrl+Z")
        assert view.grab().toImage() == earlier

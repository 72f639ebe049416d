"""Loops, speed and key, and a project that opens as it was left."""

import json

import numpy as np
import pytest
import soundfile
from msgspec.structs import replace
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QInputDialog

from tests.app.driver import stroke
from tests.media import loudest_hz
from tests.sounds import RATE
from unweave import load
from unweave.project import NamedLoop, Pace
from unweave_app.cli import main
from unweave_app.window import Window

SHIFT = Qt.KeyboardModifier.ShiftModifier


def on_the_ruler(app, seconds):
    view = app.window.spectrogram
    return QPointF(view.pixel_at(seconds, 100).x(), view.area().top() / 2)


def on_the_overview(app, seconds):
    return QPointF(app.window.overview.x_at(seconds), 9)


def loops_menu(app):
    menu = app.window.transport.loops.menu()
    menu.aboutToShow.emit()
    return {action.text(): action for action in menu.actions()}


@pytest.fixture
def beeps(app, tmp_path):
    """One begins on each whole second."""
    time = np.arange(5 * RATE) / RATE
    soundfile.write(
        tmp_path / "beeps.wav", np.sin(2 * np.pi * 440 * time) * np.exp(-5 * (time % 1)) / 2, RATE
    )
    app.open(tmp_path / "beeps.wav")
    return app


@pytest.mark.parametrize(
    ("view", "point"), [("spectrogram", on_the_ruler), ("overview", on_the_overview)]
)
def test_an_edge_is_dragged_and_snaps_to_an_attack(beeps, view, point):
    player, view = beeps.window.player, getattr(beeps.window, view)
    player.set_loop(True, (0.5, 2.5))
    beeps.drag(view, point(beeps, 2.51), point(beeps, 3.03))
    assert player.loop_range == pytest.approx((0.5, 3), abs=0.008)
    beeps.drag(view, point(beeps, 0.5), point(beeps, 3.5))
    assert player.loop_range == pytest.approx((3, 3.5), abs=0.008)
    assert beeps.session.viewport.selection is None


def test_with_shift_an_edge_does_not_snap(beeps):
    beeps.window.player.set_loop(True, (0.5, 2.5))
    beeps.drag(
        beeps.window.spectrogram, on_the_ruler(beeps, 2.5), on_the_ruler(beeps, 3.03), keys=SHIFT
    )
    assert beeps.window.player.loop_range == pytest.approx((0.5, 3.03), abs=0.008)


def test_the_loop_is_drawn_on_the_ruler_and_the_picture(beeps):
    view = beeps.window.spectrogram
    before = view.grab().toImage()
    stroke(beeps, "select", [(1.4, 100), (2.6, 900)])
    beeps.press("Ctrl+L")
    after = view.grab().toImage()

    def differs(point):
        return before.pixelColor(point.toPoint()) != after.pixelColor(point.toPoint())

    assert beeps.window.player.loop_range == pytest.approx((1.4, 2.6), abs=0.01)
    assert differs(on_the_ruler(beeps, 1.8))
    assert not differs(on_the_ruler(beeps, 3.3))
    assert differs(view.pixel_at(beeps.window.player.loop_range[0], 3000))


def test_named_loops_are_kept_and_can_be_forgotten(placed, monkeypatch):
    player = placed.window.player
    for name, time in (("R&B <b>", (2.0, 3.0)), ("verse", (0.5, 1.5))):
        monkeypatch.setattr(QInputDialog, "getText", lambda *_, name=name, **__: (name, True))
        player.set_loop(True, time)
        loops_menu(placed)["Name This Loop…"].trigger()
    placed.press("Ctrl+S")
    assert load(placed.document.path).loops == (
        NamedLoop("verse", (0.5, 1.5)),
        NamedLoop("R&B <b>", (2, 3)),
    )
    loops_menu(placed)["R&&B <b>  (0:02)"].trigger()
    assert (player.loop_range, player.position) == ((2, 3), 2)
    loops_menu(placed)["Forget “R&&B <b>”"].trigger()
    assert [loop.name for loop in placed.document.project.loops] == ["verse"]


def arrange(app):
    app.session.viewport.show((1, 3), (0.25, 0.75))
    app.session.loop((1.5, 2.5))
    app.window.player.seek(2)
    app.press("Alt+Left")
    app.press("Alt+Up")
    app.press("2")
    app.press("Ctrl+Shift+Return")
    app.settle()


def assert_is_arranged(app):
    viewport, player = app.session.viewport, app.window.player
    assert (*viewport.time, *viewport.heights) == pytest.approx((1, 3, 0.25, 0.75), abs=1e-3)
    assert (player.loop_range, player.looping, player.position) == ((1.5, 2.5), True, 2)
    assert (player.pace, app.window.transport.speed.value()) == (Pace(0.95, 1), 95)
    assert (app.document.selected, app.window.results.live) == (1, True)
    assert app.document.history.isClean()


def test_a_saved_project_opens_as_it_was_on_any_machine(placed, trio):
    arrange(placed)
    placed.press("Ctrl+S")
    copy = trio.folder / "copy.unweave"
    copy.write_bytes(placed.document.path.read_bytes())
    placed.open(trio.path)
    assert placed.window.player.pace.is_natural
    placed.open(copy)
    assert_is_arranged(placed)


def test_a_view_that_was_not_saved_is_remembered_until_the_file_changes(placed, trio):
    path = placed.document.path
    before = path.read_bytes()
    arrange(placed)
    placed.open(trio.path)
    placed.open(path)
    assert_is_arranged(placed)
    assert path.read_bytes() == before
    placed.open(trio.path)
    path.write_text(
        json.dumps(json.loads(before) | {"view": {"playhead_s": 900, "source": "gone"}})
    )
    placed.open(path)
    assert (placed.window.player.position, placed.window.player.loop_range) == (4, None)


def test_the_start_screen_lists_recent_projects(placed):
    window = Window()
    [entry] = window.welcome.recent
    assert entry.text().startswith("trio.unweave")
    entry.click()
    placed.wait(lambda: window.document.path == placed.document.path)
    assert window.close()
    window.deleteLater()


def test_the_export_has_the_speed_and_key_that_are_heard_and_another_rate(beeps, tmp_path):
    beeps.session.preferences.set("file names", "")
    beeps.window.commands["remove_hum"].trigger()
    beeps.settle()
    beeps.type(beeps.window.transport.speed, "50")
    beeps.type(beeps.window.transport.key, "-12")
    beeps.press("Ctrl+E")
    dialog = beeps.window.dialog
    beeps.choose(dialog.what, "The mixer's mix, in stereo")
    beeps.choose(dialog.pace, "At 50 %, 12 semitones lower")
    beeps.choose(dialog.rate, "48,000 Hz")
    beeps.click(dialog.confirm)
    beeps.settle()
    samples, rate = soundfile.read(tmp_path / "beeps stems/beeps - mix (50 %, key -12).wav")
    assert (rate, len(samples)) == (48_000, 480_000)
    assert loudest_hz(samples) == pytest.approx([220, 220], abs=1)


def test_a_plain_recording_is_exported_as_it_is_played_each_time(beeps, tmp_path):
    beeps.session.preferences.set("file names", "")
    beeps.document.edit("", replace(beeps.document.project, loops=(NamedLoop("a/b", (1, 3)),)))
    for time, pace, name, seconds in (
        ((1, 3), Pace(0.5, -2), "beeps - mix (a_b, 50 %, key -2).wav", 4),
        ((1, 2), Pace(0.8), "beeps - mix (80 %).wav", 1.25),
    ):
        beeps.session.loop(time)
        beeps.window.player.set_pace(pace)
        beeps.press("Ctrl+E")
        beeps.click(beeps.window.dialog.confirm)
        beeps.settle()
        assert soundfile.info(tmp_path / "beeps stems" / name).duration == pytest.approx(seconds)
    beeps.window.commands["task_karaoke"].trigger()
    beeps.settle()
    export = beeps.document.project.export
    assert (export.what, export.time, export.pace) == ("stems", None, Pace())


def test_the_command_line_slows_a_recording_that_has_no_sources(beeps, tmp_path):
    flags = ["--export", "mix", "--speed", "0.5", "--name", "{stem} {practice}"]
    assert main(["separate", str(tmp_path / "beeps.wav"), "-o", str(tmp_path), *flags]) == 0
    assert soundfile.info(tmp_path / "mix (50 %).wav").duration == 10


def test_a_named_loop_keeps_its_name_when_an_edge_moves(beeps):
    beeps.document.edit("", replace(beeps.document.project, loops=(NamedLoop("a", (1, 2)),)))
    beeps.session.loop((1, 2))
    beeps.drag(beeps.window.spectrogram, on_the_ruler(beeps, 2), on_the_ruler(beeps, 3.01))
    [loop] = beeps.document.project.loops
    assert loop == beeps.session.named_loop
    assert loop.time == pytest.approx((1, 3), abs=0.008)


def test_a_click_on_the_arrows_of_the_key_leaves_the_shortcuts_to_the_window(beeps):
    key = beeps.window.transport.key
    key.setFocus()
    QTest.mouseClick(key, Qt.MouseButton.LeftButton, pos=QPoint(key.width() - 5, 4))
    assert beeps.window.player.pace.semitones == 1
    assert beeps.window.focusWidget() is not key

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QColorDialog, QFileDialog, QLabel

import unweave
from tests.sounds import RATE, Trio, read, sdr


def test_from_open_to_export_by_mouse(app, trio, monkeypatch):
    window = app.window
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, **__: (str(trio.path), ""))
    app.click(window.welcome.open_button)
    app.settle()
    for index, (name, pan) in enumerate(zip(trio.names, trio.pans, strict=True)):
        app.click(window.panmap, window.panmap.to_pixel(pan + 0.03, 0.5))
        app.wait(window.sources.cards[index].isVisible)
        app.type(window.sources.cards[index].name, name)
    assert [source.position.pan for source in app.sources] == pytest.approx(trio.pans, abs=0.012)
    app.separate()
    app.export(trio.folder / "out")
    stems = [read(trio.folder / f"out/{name}.wav") for name in trio.names]
    assert trio.scores(stems).min() > 18
    assert sdr(trio.samples, sum(stems)) > 90
    assert "Exported 3 files" in app.message
    np.testing.assert_array_equal(stems[0], unweave.separate(app.document.project).stems["low"])


def test_a_click_finds_the_delay_of_its_ridge(app, tmp_path):
    app.open(Trio(tmp_path, delays=(0, 0, 9)).path)
    app.click(app.window.panmap, app.window.panmap.to_pixel(0.6, 0.5))
    assert app.sources[0].position.delay_ms * RATE / 1000 == pytest.approx(9, abs=1)


def test_the_empty_window_offers_the_demo(app):
    app.click(app.window.welcome.demo_button)
    app.settle()
    assert app.document.recording.duration == 20
    assert app.document.project.audio.stat().st_size < 2_000_000
    for pan in (-0.7, -0.2, 0.25, 0.7):
        assert app.window.panmap.picture.ridge_near(pan + 0.04).pan == pytest.approx(pan, abs=0.012)


def test_every_edit_is_one_undo_step(placed, monkeypatch):
    app, panmap, cards = placed, placed.window.panmap, placed.window.sources.cards
    monkeypatch.setattr(QColorDialog, "getColor", lambda *_: QColor("#123456"))
    edits = [
        lambda: app.click(panmap, panmap.to_pixel(0.9, 0.5)),
        lambda: app.drag(panmap, *(panmap.to_pixel(pan, 0.5) for pan in (-0.6, -0.5, -0.3))),
        lambda: app.type(cards[0].name, "<b>bold</b> & co"),
        lambda: app.click(cards[0].swatch),
        lambda: app.click(cards[1].mute),
        lambda: app.click(cards[2].remove),
    ]
    states = [app.document.state]
    for edit in edits:
        edit()
        assert app.document.state not in states
        states.append(app.document.state)
    assert (app.sources[0].name, app.sources[0].colour) == ("<b>bold</b> & co", "#123456")
    assert app.sources[0].position.pan == pytest.approx(-0.3, abs=0.07)
    for label in app.window.findChildren(QLabel):
        assert "<b>" not in label.text() or label.textFormat() == Qt.TextFormat.PlainText
    for keys, expected in (("Ctrl+Z", states[-2::-1]), ("Ctrl+Shift+Z", states[1:])):
        for state in expected:
            app.press(keys)
            assert app.document.state == state


def test_escape_abandons_a_drag(placed):
    before, panmap = placed.document.state, placed.window.panmap
    placed.drag(panmap, panmap.to_pixel(-0.6, 0.5), panmap.to_pixel(-0.3, 0.5), release=False)
    placed.press("Esc")
    placed.release(panmap, panmap.to_pixel(-0.3, 0.5))
    assert placed.document.state == before


def test_a_name_that_is_taken_is_refused(placed):
    placed.type(placed.window.sources.cards[0].name, "hits")
    assert "already called" in placed.message
    assert placed.window.sources.cards[0].name.text() == placed.sources[0].name == "low"


def test_save_and_open_again(opened, trio, monkeypatch):
    opened.click(opened.window.panmap, opened.window.panmap.to_pixel(0.6, 0.5))
    project = opened.document.project
    opened.answer("Cancel")
    assert not opened.window.close()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(trio.folder / "kept"), ""))
    opened.press("Ctrl+S")
    assert not opened.window.isWindowModified()
    opened.open(trio.path)
    assert not opened.sources
    opened.open(trio.folder / "kept.unweave")
    assert opened.document.project == project


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("gone.wav", None, "no such file"),
        ("a.txt", "words " * 99, "not an audio"),
        ("a.unweave", "{", "not valid JSON"),
    ],
)
def test_a_bad_file_gives_a_message_and_loses_nothing(placed, tmp_path, name, content, words):
    before = placed.document.state
    if content:
        (tmp_path / name).write_text(content)
    placed.open(tmp_path / name)
    assert placed.window.banner.isVisible()
    assert words in placed.message
    assert placed.document.state == before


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


def test_solo_mute_gain_and_the_mixture_switch(placed, trio):
    placed.separate()
    cards = placed.window.sources.cards
    assert sdr(trio.samples, placed.heard()) > 90
    placed.click(cards[1].mute)
    assert sdr(trio.stems[0] + trio.stems[2], placed.heard()) > 15
    placed.click(cards[2].solo)
    cards[2].gain.setValue(-6)
    assert sdr(trio.stems[2] / 2, placed.heard()) > 15
    assert not placed.window.results.outdated
    placed.click(placed.window.transport.mixture)
    np.testing.assert_array_equal(placed.heard(), trio.samples)


def test_the_spectrogram_is_tinted_or_shows_one_stem(placed):
    placed.separate()
    view = placed.window.spectrogram
    low = float(view.view.scale.height(140))
    rows = view.picture.pixels[round(low * len(view.picture.pixels)), :, :3].mean(axis=0)
    assert rows[0] > rows[1] > rows[2]  # the first source's orange
    level = view.picture.level_db[: round(1.2 * low * len(view.picture.pixels))].max()
    placed.choose(placed.window.display.shown, "Only high")
    placed.settle()
    assert view.picture.level_db[: round(1.2 * low * len(view.picture.pixels))].max() < level - 20


def test_zoom_scroll_axis_and_readout(opened):
    view, state = opened.window.spectrogram, opened.session.viewport
    opened.wheel(view, view.pixel_at(1, 440), 4)
    assert state.time == pytest.approx((1 - 1 / 1.25**4, 1 + 3 / 1.25**4), abs=0.01)
    start = state.time[0]
    opened.wheel(view, view.pixel_at(1, 440), -1, Qt.KeyboardModifier.ShiftModifier)
    assert state.time[0] > start
    opened.settle()
    assert view.picture.request.time == state.time
    QTest.mouseMove(view.viewport(), view.pixel_at(1.5, 440).toPoint())
    time, hertz, _, note, level, unit = opened.window.transport.readout.text().split()
    assert (time, note, unit) == ("0:01.50", "A4", "dB")
    assert abs(int(hertz) - 440) < 6
    assert -90 < int(level) < 0
    opened.choose(opened.window.display.axis, "Linear")
    assert view.pixel_at(1, 4000).y() == pytest.approx(view.area().center().y())


def test_window_size_channel_and_contrast_change_the_picture(opened):
    bar, view = opened.window.display, opened.window.spectrogram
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
    overview, player = opened.window.overview, opened.window.player
    opened.click(overview, QPointF(overview.x_at(3), 20))
    assert player.position == pytest.approx(3, abs=0.02)
    opened.drag(overview, QPointF(overview.x_at(2), 20), QPointF(overview.x_at(1), 20))
    assert player.looping
    assert player.loop_range == pytest.approx((1, 2), abs=0.02)


def test_export_asks_before_replacing(placed, trio):
    placed.separate()
    (trio.folder / "low.wav").write_text("mine")
    placed.click(placed.window.commands.button("export"))
    placed.window.dialog.folder.line.setText(str(trio.folder))
    placed.answer("Cancel")
    placed.click(placed.window.dialog.confirm)
    assert "low.wav" in placed.question
    assert (trio.folder / "low.wav").read_text() == "mine"

import numpy as np
import pytest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QFileDialog,
    QScrollBar,
)

import unweave
from tests.sounds import RATE, Trio, read, sdr
from unweave_app.document.worker import Worker
from unweave_app.preferences import Preferences
from unweave_app.window import Window


def test_from_open_to_export_by_mouse(app, trio, monkeypatch):
    window = app.window
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, **__: (str(trio.path), ""))
    app.click(window.welcome.open_button)
    app.settle()
    for index, (name, pan) in enumerate(zip(trio.names, trio.pans, strict=True)):
        app.click(window.panmap, window.panmap.to_pixel(pan + 0.03, 0.5))
        app.rename(index, name)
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


def test_escape_abandons_a_drag(placed):
    before = placed.document.state
    panmap = placed.window.panmap
    placed.drag(panmap, panmap.to_pixel(-0.6, 0.5), panmap.to_pixel(-0.3, 0.5), release=False)
    placed.press("Esc")
    placed.release(panmap, panmap.to_pixel(-0.3, 0.5))
    assert placed.document.state == before


def test_closing_during_a_run_ends_it(placed):
    placed.document.edit_settings("Longer", iterations=100_000)
    placed.click(placed.window.toolbar.buttons["separate"])
    placed.wait(lambda: placed.window.next_step.progress.bar.value() > 0)
    placed.answer("Discard")
    assert placed.window.close()
    assert not placed.session.busy


def test_theme_layout_device_and_recent_files_are_remembered(opened, trio, qtbot):
    opened.window.commands["light"].trigger()
    opened.session.use_device("Headphones")
    opened.window.pan_panel.parent().parent().close()
    opened.window.close()
    again = Window()
    qtbot.addWidget(again)
    again.show()
    assert QApplication.palette().window().color().lightness() > 200
    assert again.player.device == "Headphones"
    assert Preferences().recent() == [trio.path]
    recent = again.commands.menus["Open Recent"]
    recent.aboutToShow.emit()
    recent.actions()[0].trigger()
    opened.wait(lambda: again.document.is_open)
    assert again.sources.isVisible()
    assert not again.pan_panel.isVisible()


def test_a_picture_that_was_due_is_not_begun_once_the_window_is_closed(opened):
    opened.session.viewport.show((1, 2))
    assert opened.window.spectrogram.drawing
    assert opened.window.close()
    begun = []
    for worker in opened.session.findChildren(Worker):
        worker.busy_changed.connect(lambda: begun.append(True))
    opened.wait(lambda: not opened.window.spectrogram.drawing)
    assert not begun


def test_every_control_has_a_name_and_the_window_fits_a_small_screen(placed):
    placed.separate()
    for kind in (QAbstractButton, QAbstractSlider, QAbstractSpinBox, QComboBox):
        for control in placed.window.findChildren(kind):
            if (
                control.isVisible()
                and not isinstance(control, QScrollBar)
                and not control.objectName().startswith("qt_")
            ):
                assert control.accessibleName(), control
    least = placed.window.minimumSizeHint()
    assert least.width() < 1200
    assert least.height() < 620

import sys
import threading

import pytest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QScrollBar,
)

from unweave.pipeline import separation
from unweave_app.preferences import Preferences
from unweave_app.window import Window
from unweave_app.wording import FIRST_RUN


def test_the_tour_follows_the_user_and_is_shown_once(app):
    tour, panmap = app.window.tour, app.window.panmap
    app.click(app.window.welcome.demo_button)
    app.settle()
    assert tour.words.text().startswith("1 of 5")
    for pan in (-0.7, -0.2, 0.25, 0.7):
        app.click(panmap, panmap.to_pixel(pan, 0.5))
    assert "Press Separate" in tour.words.text()
    app.click(tour.skip)
    app.answer("Discard")
    app.window.commands["demo"].trigger()
    app.settle()
    assert not tour.isVisible()


def test_theme_layout_device_and_recent_files_are_remembered(opened, trio, qtbot):
    opened.window.commands["light"].trigger()
    opened.session.use_device("Headphones")
    opened.window.pan_panel.parent().close()
    opened.window.close()
    again = Window()
    qtbot.addWidget(again)
    again.show()
    assert QApplication.palette().window().color().lightness() > 200
    assert again.player.device == "Headphones"
    assert Preferences().recent() == [trio.path]
    again.commands.recent.aboutToShow.emit()
    again.commands.recent.actions()[0].trigger()
    opened.wait(lambda: again.document.is_open)
    assert again.sources.isVisible()
    assert not again.pan_panel.isVisible()


def test_no_key_is_used_twice_and_all_are_listed(opened):
    keys = [
        key.toString() for action in opened.window.commands.values() for key in action.shortcuts()
    ]
    assert len(keys) == len(set(keys))
    opened.press("F1")
    table = opened.window.dialog.table
    assert "Separate" in [table.item(row, 0).text() for row in range(table.rowCount())]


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
    assert least.width() < 1300
    assert least.height() < 700


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are for freedesktop.org")
def test_the_desktop_entry(app, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    app.window.commands["desktop"].trigger()
    assert (
        f'Exec="{sys.executable}" -m unweave_app %f'
        in (tmp_path / "applications/unweave.desktop").read_text()
    )


def test_a_fit_that_is_compiling_does_not_look_frozen(placed, monkeypatch):
    compiled, choose, bar = threading.Event(), separation.choose_recipe, placed.window.transport
    monkeypatch.setattr(separation, "choose_recipe", lambda *a: compiled.wait(30) and choose(*a))
    placed.window.commands["separate"].trigger()
    placed.wait(lambda: bar.status.text() == FIRST_RUN)
    assert bar.progress.maximum() == 0
    compiled.set()
    placed.settle()
    assert "GEM" in bar.status.text()

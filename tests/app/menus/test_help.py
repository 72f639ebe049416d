"""The Help menu."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QUrl
from PySide6.QtGui import QTextDocument

from unweave_app import desktop


def test_no_key_is_used_twice_and_all_are_listed(opened):
    keys = [
        key.toString() for action in opened.window.commands.values() for key in action.shortcuts()
    ]
    assert len(keys) == len(set(keys))
    opened.press("F1")
    table = opened.window.dialog.table
    assert "Separate" in [table.item(row, 0).text() for row in range(table.rowCount())]


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are for freedesktop.org")
def test_the_desktop_entry(app, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    app.window.commands["desktop"].trigger()
    assert (
        f'Exec="{sys.executable}" -m unweave_app %f'
        in (tmp_path / "applications/unweave.desktop").read_text()
    )
    assert "application/x-unweave;" in (tmp_path / "applications/unweave.desktop").read_text()
    package = ElementTree.parse(tmp_path / "mime/packages/unweave.xml")
    assert package.find("*[@type='application/x-unweave']/{*}glob").get("pattern") == "*.unweave"


def test_windows_opens_a_project_with_the_program_that_has_no_console(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", "My Programs/unweave.exe")
    values = desktop.registry_values()
    command = values[values[".unweave"] + r"\shell\open\command"]
    assert command == f'"{Path("My Programs/unweave-window.exe")}" "%1"'


def test_the_guide_opens_with_its_pictures_and_links(app):
    app.window.commands["guide"].trigger()
    pages = app.window.manual.pages
    assert "Karaoke" in pages.toPlainText()
    picture = pages.loadResource(
        QTextDocument.ResourceType.ImageResource, QUrl("images/karaoke.png")
    )
    assert 500 < picture.width() < pages.viewport().width()
    pages.anchorClicked.emit(QUrl("removal.md#how-it-works"))
    assert pages.source().fileName() == "removal.md"
    assert pages.verticalScrollBar().value() > 0

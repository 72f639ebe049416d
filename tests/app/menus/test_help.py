"""The Help menu."""

import sys

import pytest
from PySide6.QtCore import QUrl
from PySide6.QtGui import QTextDocument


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

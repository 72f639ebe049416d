"""The Help menu."""

import ctypes
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QUrl
from PySide6.QtGui import QImage, QTextDocument

from scripts.bundle.icon import write_icon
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
    entry = (tmp_path / "applications/unweave.desktop").read_text()
    assert "\nMimeType=application/x-unweave;\n" in entry
    (tmp_path / "signal.py").write_text("raise SystemExit('a stray file was run')")
    command = shlex.split(entry.partition("Exec=")[2].partition(" %f")[0])
    done = subprocess.run([*command, "--version"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout.split()[:1], done.stderr) == (["unweave"], "")
    package = ElementTree.parse(tmp_path / "mime/packages/unweave.xml")
    assert package.find("*[@type='application/x-unweave']/{*}glob").get("pattern") == "*.unweave"


def test_windows_opens_a_project_with_the_program_that_has_no_console(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", "My Programs/unweave.exe")
    values = desktop.registry_values()
    command = values[values[".unweave"] + r"\shell\open\command"]
    assert command == f'"{Path("My Programs/unweave-window.exe")}" "%1"'


def test_windows_is_told_once_the_keys_are_written(monkeypatch):
    calls = []
    registry = SimpleNamespace(
        HKEY_CURRENT_USER=0, REG_SZ=1, SetValue=lambda *_: calls.append("key")
    )
    shell = SimpleNamespace(SHChangeNotify=lambda event, *_: calls.append(event))
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(shell32=shell), raising=False)
    monkeypatch.setattr(desktop, "sys", SimpleNamespace(platform="win32", executable="python.exe"))
    desktop.register()
    assert calls == ["key", "key", "key", 0x08000000]


def test_the_icon_of_the_application_is_drawn_at_full_size(qapp, tmp_path):
    write_icon(tmp_path / "icon.png")
    picture = QImage(str(tmp_path / "icon.png"))
    assert picture.width() == 1024
    across_a_line = {picture.pixel(800, y) for y in range(450, 500)}
    assert len(across_a_line) <= 4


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

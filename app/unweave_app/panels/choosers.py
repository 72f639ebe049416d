"""Asking for files and folders."""

import os
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QLineEdit, QWidget

from unweave.audio import EXTENSIONS
from unweave.errors import UnweaveError
from unweave.runtime import shipped_path
from unweave_app.panels.widgets import button, describe, row

SOUNDS = " ".join(f"*.{extension} *.{extension.upper()}" for extension in EXTENSIONS)
_PLAIN = QFileDialog.Option.HideNameFilterDetails


def choose_file(parent: QWidget, title: str, beside: Path, kinds: str) -> Path | None:
    """The chosen file, or None for Cancel. ``kinds`` is a Qt name filter."""
    start = str(suggested_folder(beside))
    name, _ = QFileDialog.getOpenFileName(
        parent, title, start, f"{kinds};;All files (*)", options=_PLAIN
    )
    return Path(name) if name else None


def choose_files(parent: QWidget, title: str, beside: Path, kinds: str) -> list[Path]:
    """The chosen files, of which there are none for Cancel. ``kinds`` is a Qt name filter."""
    start = str(suggested_folder(beside))
    names, _ = QFileDialog.getOpenFileNames(
        parent, title, start, f"{kinds};;All files (*)", options=_PLAIN
    )
    return [Path(name) for name in names]


def choose_folder(parent: QWidget, title: str, beside: Path) -> Path | None:
    """The chosen folder, or None for Cancel."""
    name = QFileDialog.getExistingDirectory(parent, title, str(suggested_folder(beside)))
    return Path(name) if name else None


def suggested_folder(audio: Path) -> Path:
    """The recording's folder; for the demo, or with no recording, the home folder."""
    if audio.is_relative_to(shipped_path("demo")) or not audio.is_absolute():
        return Path.home()
    return audio.parent


class FolderField(QWidget):
    """A folder's path, which can be typed or chosen."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.line = QLineEdit(str(folder))
        self.line.setMinimumWidth(320)
        describe(self.line, "Folder")
        self.setLayout(row(self.line, button("Choose…", self._choose)))

    def path(self) -> Path:
        """The folder, with ``~`` expanded. A relative path is refused."""
        path = Path(os.path.expanduser(self.line.text()))
        if not path.is_absolute():
            raise UnweaveError("Give the whole path of a folder, or press Choose.")
        return path

    def _choose(self) -> None:
        folder = QFileDialog.getExistingDirectory(self, "Folder for the stems", self.line.text())
        if folder:
            self.line.setText(folder)

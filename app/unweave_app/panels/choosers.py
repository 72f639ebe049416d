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
    start = str(suggested_folder(beside))
    name = QFileDialog.getOpenFileName(
        parent, title, start, f"{kinds};;All files (*)", options=_PLAIN
    )[0]
    return Path(name) if name else None


def choose_files(parent: QWidget, title: str, beside: Path, kinds: str) -> list[Path]:
    start = str(suggested_folder(beside))
    return list(
        map(
            Path,
            QFileDialog.getOpenFileNames(
                parent, title, start, f"{kinds};;All files (*)", options=_PLAIN
            )[0],
        )
    )


def choose_folder(parent: QWidget, title: str, beside: Path) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(suggested_folder(beside)))
    return Path(name) if name else None


def suggested_folder(audio: Path) -> Path:
    """Beside the recording, unless that is the demo."""
    return (
        Path.home()
        if audio.is_relative_to(shipped_path("demo")) or not audio.is_absolute()
        else audio.parent
    )


class FolderField(QWidget):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.line = QLineEdit(str(folder))
        self.line.setMinimumWidth(320)
        describe(self.line, "Folder")
        self.setLayout(row(self.line, button("Choose…", self._choose)))

    def path(self) -> Path:
        path = Path(os.path.expanduser(self.line.text()))
        if not path.is_absolute():
            raise UnweaveError("Give the whole path of a folder, or press Choose.")
        return path

    def _choose(self) -> None:
        if folder := QFileDialog.getExistingDirectory(
            self, "Folder for the stems", self.line.text()
        ):
            self.line.setText(folder)

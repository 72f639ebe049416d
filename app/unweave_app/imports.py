"""Guides from other programs' files."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QDialog, QFileDialog, QWidget

from unweave.project.labels import read_labels
from unweave_app.panels.export import suggested_folder
from unweave_app.panels.labels import LabelsDialog
from unweave_app.session import Session


class Imports:
    def __init__(self, session: Session, parent: QWidget, show: Callable[[QDialog], None]) -> None:
        self._session, self._document, self._parent, self._show = (
            session,
            session.document,
            parent,
            show,
        )

    def labels(self) -> None:
        if path := self._choose(
            "Import labels", "Audacity labels and Raven selections (*.txt *.csv *.tsv *.lab)"
        ):
            self._show(LabelsDialog(self._document, read_labels(path), self._parent))

    def _choose(self, title: str, kinds: str) -> Path | None:
        start = str(suggested_folder(self._document.project.audio))
        details = QFileDialog.Option.HideNameFilterDetails
        name = QFileDialog.getOpenFileName(
            self._parent, title, start, f"{kinds};;All files (*)", options=details
        )[0]
        return Path(name) if name else None

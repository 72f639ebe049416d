"""Dialogs that only show a table: the scores, and the keys."""

from collections.abc import Callable, Sequence
from dataclasses import astuple
from typing import Any

from PySide6.QtWidgets import QDialog, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from unweave.imports import importing
from unweave.runtime import Step, Steps
from unweave_app.panels.choosers import choose_folder
from unweave_app.panels.widgets import button, column, row
from unweave_app.session import Session


class TableDialog(QDialog):
    """Rows of text that cannot be edited."""

    def __init__(
        self, title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        table = QTableWidget(len(rows), len(headings))
        self.table = table
        table.setAccessibleName(title)
        table.setHorizontalHeaderLabels(list(headings))
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        for row_index, cells in enumerate(rows):
            for column_index, text in enumerate(cells):
                table.setItem(row_index, column_index, QTableWidgetItem(text))
        self.setLayout(column(table, row(None, button("Close", self.close)), margin=10))
        self.resize(680, min(150 + 24 * len(rows), 600))


def evaluate(session: Session, parent: QWidget, show: Callable[[QDialog], object]) -> None:
    """Score the take that is heard against a folder of true stems."""
    document = session.document
    take = session.results.take
    folder = choose_folder(parent, "The folder with the true stems", document.project.audio)
    if folder is None or take is None:
        return
    separation = take.with_current_names(document.state)

    def work() -> Steps[Any]:
        yield Step(0, "Scoring")
        with importing:
            from unweave.metrics import read_stems, score  # here, as loading SciPy takes time

        truth = read_stems(folder, separation.sample_rate)[0]
        return list(truth), (yield from score(truth, separation.stems()))

    def display(scored: Any) -> None:
        names, results = scored
        rows = [
            (name, stem, *(f"{value:.2f}" for value in astuple(scores)))
            for name, (stem, scores) in results.items()
        ]
        rows += [(name, "Silent, so not scored") for name in names if name not in results]
        headings = ("True stem", "Stem", "SDR", "ISR", "SIR", "SAR")
        show(TableDialog(f"Scores of take {take.number}, in dB", headings, rows, parent))

    session.finding.start(work, display)

"""Dialogs that only show a table: the scores, and the keys."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

from PySide6.QtWidgets import QDialog, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from unweave.runtime import Step, Steps
from unweave_app.panels.choosers import choose_folder
from unweave_app.panels.widgets import button, column, row
from unweave_app.session import Session


class TableDialog(QDialog):
    def __init__(
        self, title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.table = table = QTableWidget(len(rows), len(headings))
        table.setAccessibleName(title)
        table.setHorizontalHeaderLabels(list(headings))
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        for down, cells in enumerate(rows):
            for across, text in enumerate(cells):
                table.setItem(down, across, QTableWidgetItem(text))
        self.setLayout(column(table, row(None, button("Close", self.close)), margin=10))
        self.resize(680, min(150 + 24 * len(rows), 600))


def evaluate(session: Session, parent: QWidget, show: Any) -> None:
    """Score the take that is heard against a folder of true stems."""
    document, take = session.document, session.results.take
    folder = choose_folder(parent, "The folder with the true stems", document.project.audio)
    if folder is None or take is None:
        return
    separation = take.as_named(document.state)

    def work() -> Steps[Any]:
        yield Step(0, "Scoring")
        from unweave.metrics import read_stems, score

        return (yield from score(read_stems(folder, separation.sample_rate)[0], separation.stems()))

    def display(results: Any) -> None:
        rows = [
            (name, stem, *(f"{value:.2f}" for value in astuple(scores)))
            for name, (stem, scores) in results.items()
        ]
        show(
            TableDialog(
                f"Scores of take {take.number}, in dB",
                ("True stem", "Stem", "SDR", "ISR", "SIR", "SAR"),
                rows,
                parent,
            )
        )

    session.finding.start(work, display)

"""The dialogs that ask what a table leaves open: its columns, and the unit of its times."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from unweave.formats import UNIT_NAMES, UnclearUnit
from unweave_app.panels.widgets import Choice, Dialog, form, label

_COLUMNS = {"time": "start", "hz": "hertz", "midi": "MIDI note", "other": "(ignored)"}


class ColumnsDialog(Dialog):
    """Offers the layouts that fit a table, and calls ``answer(columns=...)``."""

    def __init__(
        self,
        title: str,
        path: Path,
        layouts: Sequence[tuple[str, ...]],
        answer: Callable[..., object],
        parent: QWidget,
    ) -> None:
        self._answer = answer
        options = [
            (", ".join(_COLUMNS.get(role, role) for role in layout), layout) for layout in layouts
        ]
        self.order = Choice("Columns", options)
        question = label(f"What are the columns of {path.name}?", wrap=True)
        super().__init__(parent, title, "Import", question, self.order)

    def act(self) -> None:
        self._answer(columns=self.order.value())


class UnitDialog(Dialog):
    """Offers the units of time, the likeliest selected, and calls ``answer(unit=...)``."""

    def __init__(
        self, title: str, doubt: UnclearUnit, answer: Callable[..., object], parent: QWidget
    ) -> None:
        self._answer = answer
        self.warning = label(f"{doubt.problem}.", wrap=True)
        self.unit = Choice("Unit", [(name, unit) for unit, name in UNIT_NAMES.items()])
        self.unit.display(doubt.likely)
        super().__init__(parent, title, "Import", self.warning, form(("The times are", self.unit)))

    def act(self) -> None:
        self._answer(unit=self.unit.value())

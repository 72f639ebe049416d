"""The dialog that asks how many parts a recording or a stem has."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from unweave.project import MAX_SOURCES
from unweave_app.panels.widgets import Dialog, NumberField, form, label

_COUNT = NumberField("Number of parts", minimum=2, maximum=MAX_SOURCES)


class PartsDialog(Dialog):
    def __init__(
        self, whole: str | None, heard: int, divide: Callable[[int], object], parent: QWidget
    ) -> None:
        self._divide = divide
        self.count = _COUNT.control(lambda _: None)
        self.count.display(heard)
        what = "the recording" if whole is None else f"“{whole}”"
        words = (
            f"How many players or singers does {what} have? It sounds like {heard}. "
            "Each gets a source, from the highest to the lowest."
        )
        super().__init__(
            parent, "Parts", "Divide", label(words, wrap=True), form(("Parts", self.count))
        )
        self.count.selectAll()

    def act(self) -> None:
        self.count.interpretText()
        self._divide(round(self.count.value()))

"""The selected source's stem: how clean it is, and splitting it further."""

from collections.abc import Mapping

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from unweave_app.document.document import Document
from unweave_app.panels.widgets import Slider, action_button, column, label, row


class StemSection(QWidget):
    """The slider for the source's isolation, in tenths, and the button that splits its stem."""

    def __init__(self, document: Document, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._document = document
        self.isolation = Slider(
            "Isolation",
            self._set,
            minimum=-10,
            maximum=10,
            tip="Left: fewer artefacts, more bleed. Right: less bleed, more artefacts",
        )
        self.isolation.setTracking(False)
        self.split = action_button(actions["split"])
        controls = row(
            label("Natural", style="faint"),
            self.isolation,
            label("Clean", style="faint"),
            self.split,
        )
        self.setLayout(column(label("Its stem", style="heading"), controls))
        document.changed.connect(self._refresh)

    def _set(self, tenths: int) -> None:
        if self._document.selected is not None:
            self._document.edit_source(
                "Change isolation", self._document.selected, isolation=tenths / 10
            )

    def _refresh(self) -> None:
        if source := self._document.source:
            self.isolation.display(10 * source.isolation)

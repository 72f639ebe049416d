"""The selected source: a title, and a section for each thing that can be said about it."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from unweave_app.document.document import Document
from unweave_app.panels.widgets import Check, clipped_label, column, holder, label, row


class Inspector(QWidget):
    """The source's colour and name above ``sections``, which hide while none is selected. The
    ``advanced`` ones are folded away until they are asked for."""

    def __init__(
        self, document: Document, sections: Sequence[QWidget], advanced: Sequence[QWidget]
    ) -> None:
        super().__init__()
        self._document = document
        self._dot = label("●")
        self.title = clipped_label()
        heading = row(self._dot, self.title)
        heading.setStretch(1, 1)
        self._advanced = holder(column(*advanced))
        self._advanced.hide()
        self.advanced = Check(
            "Advanced", self._advanced.setVisible, tip="Its model, and its place in numbers"
        )
        heading.addWidget(self.advanced)
        self._body = holder(column(self._advanced, *sections, spacing=4))
        self.setLayout(column(heading, self._body, None, margin=6, spacing=4))
        document.changed.connect(self._refresh)

    def _refresh(self) -> None:
        source = self._document.source
        self.title.setText(source.name if source else "There are no sources yet.")
        self._dot.setStyleSheet(f"color: {source.colour if source else 'transparent'}")
        self.advanced.setVisible(source is not None)
        self._body.setVisible(source is not None)

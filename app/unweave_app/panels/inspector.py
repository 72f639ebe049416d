"""The selected source: a title, and a section for each thing that can be said about it."""

from PySide6.QtWidgets import QWidget

from unweave_app.document.document import Document
from unweave_app.panels.widgets import clipped_label, column, holder, label, row


class Inspector(QWidget):
    """The source's colour and name above ``sections``, which hide while none is selected."""

    def __init__(self, document: Document, *sections: QWidget) -> None:
        super().__init__()
        self._document = document
        self._dot = label("●")
        self.title = clipped_label()
        heading = row(self._dot, self.title)
        heading.setStretch(1, 1)
        self._body = holder(column(*sections))
        self.setLayout(column(heading, self._body, None, margin=8))
        document.changed.connect(self._refresh)

    def _refresh(self) -> None:
        source = self._document.source
        self.title.setText(source.name if source else "There are no sources yet.")
        self._dot.setStyleSheet(f"color: {source.colour if source else 'transparent'}")
        self._body.setVisible(source is not None)

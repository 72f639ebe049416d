"""The strip in which errors, warnings and news appear. It never stops the user's work."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from unweave_app.document.messages import Messages
from unweave_app.panels.widgets import clipped_label, row, small_button
from unweave_app.theme import icon

_BACKGROUNDS = {"error": "#8a2c33", "warning": "#70541a", "info": "#24508f"}


class Banner(QFrame):
    """The latest message, on the colour of its level; hidden while there is none."""

    def __init__(self, messages: Messages) -> None:
        super().__init__()
        self.level = ""
        self.words = clipped_label(wrap=True)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        close = small_button("Dismiss", messages.clear)
        close.setIcon(icon("close", "white"))
        layout = row(self.words, close, margin=5)
        layout.setStretch(0, 1)
        layout.setContentsMargins(12, 4, 4, 4)
        self.setLayout(layout)
        self.setAccessibleName("Message")
        self.hide()
        messages.posted.connect(self._show)

    def _show(self, level: str, text: str) -> None:
        self.level = level
        self.words.setText(text)
        if text:
            self.setStyleSheet(f"QFrame {{ background: {_BACKGROUNDS[level]}; color: white; }}")
        self.setVisible(bool(text))

"""Errors, warnings and news. They float over the top of the picture, so that nothing moves for
them and the bass stays in view."""

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtWidgets import QFrame, QWidget

from unweave_app.document.messages import Messages, Offer
from unweave_app.panels.widgets import label, row, small_button
from unweave_app.theme import icon

_BACKGROUNDS = {"error": "#8a2c33", "warning": "#70541a", "info": "#24508f"}
_MARGIN = 8
_WIDEST = 760
_RULER_PIXELS = 20
_LEAST_MS = {"info": 6000, "warning": 12_000, "error": 20_000}
_MS_PER_LETTER = 40
"""A message stays for as long as its level asks, and for the time that it takes to read."""


class Banner(QFrame):
    """The latest message, on the colour of its level; hidden while there is none."""

    def __init__(self, messages: Messages) -> None:
        super().__init__()
        self.level = ""
        self._offer: Offer | None = None
        self.words = label(wrap=True)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.words.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.words.setMinimumWidth(1)
        self.offer = small_button("Offer", lambda: self._offer and self._offer.act(), text="Offer")
        close = small_button("Dismiss", messages.clear)
        close.setIcon(icon("close", "white"))
        layout = row(self.words, self.offer, close)
        layout.setStretch(0, 1)
        layout.setContentsMargins(12, 4, 4, 4)
        self.setLayout(layout)
        self.setAccessibleName("Message")
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.setCursor(Qt.CursorShape.ArrowCursor)
        self._fading = QTimer(self, singleShot=True)
        self._fading.timeout.connect(self._fade)
        messages.posted.connect(self._show)

    def float_over(self, widget: QWidget) -> None:
        """From now on, along the top of this widget."""
        self.setParent(widget)
        widget.installEventFilter(self)
        self._place()
        self.setVisible(bool(self.words.text()))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def _show(self, level: str, text: str, offer: Offer | None) -> None:
        self.level = level
        self._offer = offer
        self.words.setText(text)
        self.offer.setVisible(offer is not None)
        if offer:
            self.offer.setText(offer.title)
            self.offer.setAccessibleName(offer.title)
            self.offer.setToolTip("")
        if text:
            colours = f"background: {_BACKGROUNDS[level]}; color: white; border-radius: 5px;"
            self.setStyleSheet(f"QFrame, QToolButton {{ {colours} }}")
            self._fading.start(_LEAST_MS[level] + _MS_PER_LETTER * len(text))
        self.setVisible(bool(text))
        self._place()

    def _fade(self) -> None:
        if self.underMouse():
            self._fading.start()
        else:
            self.hide()

    def _place(self) -> None:
        if (under := self.parentWidget()) and (layout := self.layout()):
            layout.invalidate()
            width = min(under.width() - 2 * _MARGIN, _WIDEST)
            height = min(self.heightForWidth(width), under.height() - _RULER_PIXELS - 2 * _MARGIN)
            self.setGeometry((under.width() - width) // 2, _RULER_PIXELS + _MARGIN, width, height)
            self.raise_()

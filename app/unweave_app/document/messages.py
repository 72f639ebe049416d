"""What the application has to tell the user."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal


class Offer(NamedTuple):
    """A button beside a message, or an entry of a menu."""

    title: str
    act: Callable[[], object]


class Messages(QObject):
    """Passes messages to the banner, which shows the latest."""

    posted = Signal(str, str, object)
    """The level (``error``, ``warning`` or ``info``), plain text, and an `Offer` or None. The first
    two are empty to clear."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.text = ""
        self.last: tuple[str, str, Offer | None] | None = None
        """The latest, even if it has been dismissed."""

    def repeat(self) -> None:
        self._post(*self.last or ("info", "There has been no message.", None))

    def error(self, text: str) -> None:
        self._post("error", text)

    def warning(self, text: str) -> None:
        self._post("warning", text)

    def info(self, text: str, offer: Offer | None = None) -> None:
        self._post("info", text, offer)

    def clear(self) -> None:
        self._post("", "")

    def withdraw(self, text: str) -> None:
        """Clear this message, if it is still the latest."""
        if text == self.text:
            self.clear()

    def _post(self, level: str, text: str, offer: Offer | None = None) -> None:
        self.text = text
        if text:
            self.last = (level, text, offer)
        self.posted.emit(level, text, offer)

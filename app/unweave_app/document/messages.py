"""What the application has to tell the user."""

from PySide6.QtCore import QObject, Signal


class Messages(QObject):
    """Passes messages to the banner, which shows the latest."""

    posted = Signal(str, str)
    """The level (``error``, ``warning`` or ``info``) and plain text; both empty to clear."""

    def error(self, text: str) -> None:
        self.posted.emit("error", text)

    def warning(self, text: str) -> None:
        self.posted.emit("warning", text)

    def info(self, text: str) -> None:
        self.posted.emit("info", text)

    def clear(self) -> None:
        self.posted.emit("", "")

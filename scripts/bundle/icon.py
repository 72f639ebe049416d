"""The application's icon as a picture, from which PyInstaller makes each system's own kind."""

from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtGui import QImageReader

from unweave.runtime import shipped_path

_PIXELS = 1024
"""The largest that macOS shows."""


def write_icon(path: Path) -> None:
    """Draw the icon at full size. Read plainly, it would have the 64 pixels that it states."""
    reader = QImageReader(str(shipped_path("icon.svg")))
    reader.setScaledSize(QSize(_PIXELS, _PIXELS))
    reader.read().save(str(path))

"""What an empty window shows."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QPushButton, QWidget

from unweave.runtime import shipped_path
from unweave_app.panels.widgets import button, column, label, row
from unweave_app.wording import menu_text

_MOST_RECENT = 6
_WIDTH = 180
"""Of each of the two buttons, which the recent files span."""


class Welcome(QWidget):
    """The logo, a hint, the buttons that open a recording or the demo, and the recent files."""

    def __init__(
        self,
        choose_file: Callable[[], object],
        open_demo: Callable[[], object],
        recent: Sequence[Path],
        open_path: Callable[[Path], object],
    ) -> None:
        super().__init__()
        logo = label()
        logo.setPixmap(QIcon(str(shipped_path("icon.svg"))).pixmap(96, 96))
        title = label("Take a recording apart")
        title.setStyleSheet("font-size: 24pt")
        drop = label("Drop an audio or video file here, or open one.")
        steps = label(
            "Make a karaoke track, get one instrument or all, remove a sound, or clean up speech.",
            style="faint",
        )
        self.open_button = button("Open a recording…", choose_file)
        self.demo_button = button("Try the demo", open_demo, "Twenty seconds of four instruments")
        self.demo_button.setProperty("primary", True)
        heading = label("Recent" if recent else "", style="heading")
        for widget in (logo, title, drop, steps, heading):
            widget.setAlignment(Qt.AlignmentFlag.AlignCenter)
        for choice in (self.open_button, self.demo_button):
            choice.setFixedSize(_WIDTH, 38)
        buttons = row(None, self.open_button, self.demo_button, None)
        self.recent = [self._entry(path, open_path) for path in recent[:_MOST_RECENT]]
        files = row(None, column(*self.recent, spacing=2), None)
        parts = (logo, title, drop, steps, label(), buttons, heading, files)
        self.setLayout(column(None, *parts, None, spacing=10))

    def _entry(self, path: Path, open_path: Callable[[Path], object]) -> QPushButton:
        name = f"{path.name}, in {path.parent.name}"
        name = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, 2 * _WIDTH - 20)
        entry = button(menu_text(name), partial(open_path, path), str(path))
        entry.setProperty("link", True)
        entry.setCursor(Qt.CursorShape.PointingHandCursor)
        entry.setFixedWidth(2 * _WIDTH)
        return entry

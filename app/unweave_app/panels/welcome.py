"""What an empty window shows."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QWidget

from unweave.runtime import shipped_path
from unweave_app.panels.widgets import button, column, label, row


class Welcome(QWidget):
    """The logo, a hint, and the buttons that open a recording or the demo."""

    def __init__(self, choose_file: Callable[[], object], open_demo: Callable[[], object]) -> None:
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
        for widget in (logo, title, drop, steps):
            widget.setAlignment(Qt.AlignmentFlag.AlignCenter)
        for choice in (self.open_button, self.demo_button):
            choice.setFixedSize(180, 38)
        buttons = row(None, self.open_button, self.demo_button, None)
        gap = label()
        self.setLayout(column(None, logo, title, drop, steps, gap, buttons, None, spacing=10))

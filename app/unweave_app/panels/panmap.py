"""The pan map with its controls."""

from PySide6.QtWidgets import QWidget

from unweave_app import editing
from unweave_app.panels.widgets import Choice, Number, button, column, row
from unweave_app.session import Session
from unweave_app.views.panmap import PanMap

_HELP = (
    "Click a ridge to add a source. Drag a marker to move it (Shift: without snapping), "
    "double-click to lock it, and turn the wheel on it to widen it. "
    "While playing, hold the mouse anywhere to hear only that place."
)


class PanMapPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.map = PanMap(session)
        self.view = Choice(
            "View", [("By frequency", False), ("By delay (ms)", True)], self.map.show_delays, _HELP
        )
        self.count = Number(
            "How many sources",
            (1, 32, 1),
            lambda _: None,
            "How many there are in all",
            unset="any number",
        )
        self.find_button = button(
            "Find",
            lambda: editing.find_sources(session, self.count.number()),
            "Add a source for each place that stands out",
        )
        self.map.setAccessibleDescription(_HELP)
        layout = column(
            self.map, row(self.view, None, self.count, self.find_button, margin=3), spacing=0
        )
        layout.setStretch(0, 1)
        self.setLayout(layout)

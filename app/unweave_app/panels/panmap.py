"""The pan map with its controls."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from unweave import guidance
from unweave_app.panels.widgets import Choice, Number, button, column, holder, label, row
from unweave_app.session import Session
from unweave_app.source_finding import find_sources
from unweave_app.views.panmap import PanMap

_HELP = (
    "Click a ridge to add a source. Drag a marker to move it (Shift: without snapping), "
    "double-click to lock it, and turn the wheel on it to widen it. "
    "While playing, hold the mouse anywhere to hear only that place."
)


class PanMapPanel(QWidget):
    """The map, above the choice of its view and the button that finds sources."""

    def __init__(self, session: Session, show_channels: Callable[[], object]) -> None:
        super().__init__()
        self._channels = session.channels
        self.map = PanMap(session)
        self.view = Choice(
            "View",
            [("By frequency", False), ("By delay (ms)", True)],
            self.map.show_delays,
            tip=_HELP,
        )
        self.count = Number(
            "How many sources",
            minimum=1,
            maximum=32,
            unset="all",
            tip="How many there are in all",
        )
        self.count.setMinimumWidth(self.count.sizeHint().width())
        self.find_button = button(
            "Find",
            lambda: find_sources(session, self.count.number()),
            "Add a source for each place that stands out",
        )
        self.map.setAccessibleDescription(_HELP)
        controls = row(self.view, None, self.count, self.find_button, margin=3)
        self.faults = label(style="faint", wrap=True)
        self.change_button = button("Change…", show_channels, "Overrule what is put right")
        faults = row(self.faults, self.change_button, margin=3)
        faults.setStretch(0, 1)
        self._faults_row = holder(faults)
        self._faults_row.hide()
        layout = column(self.map, self._faults_row, controls, spacing=0)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        session.document.opened.connect(self._start_afresh)
        session.channels.changed.connect(self._show_faults)

    def _show_faults(self) -> None:
        correction = self._channels.correction
        self._faults_row.setVisible(bool(correction))
        if correction:
            self.faults.setText(f"{guidance.faults_in_words(correction)} Unweave allows for that.")

    def _start_afresh(self) -> None:
        self._faults_row.hide()
        self.count.display(None)
        self.view.display(False)
        self.map.show_delays(False)

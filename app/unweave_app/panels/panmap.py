"""The pan map with its controls."""

from collections.abc import Callable

from PySide6.QtWidgets import QStackedWidget, QWidget

from unweave import guidance
from unweave_app.panels.widgets import Choice, Number, button, column, holder, label, row
from unweave_app.session import Session
from unweave_app.source_finding import find_sources
from unweave_app.views.panmap import PanMap
from unweave_app.views.paths import PathMap
from unweave_app.wording import tooltip

_HELP = (
    "Click a ridge to add a source. Drag a marker to move it (Shift: without snapping), "
    "double-click to lock it, and turn the wheel on it to widen it. "
    "While playing, hold the mouse anywhere to hear only that place."
)
_PATH_HELP = (
    "Click a trace to add a source that follows it, or draw its path. "
    "Draw from a source's line to change that, and double-click the line to lock it."
)


class PanMapPanel(QWidget):
    """The map, above the choice of its view and the button that finds sources."""

    def __init__(self, session: Session, show_channels: Callable[[], object]) -> None:
        super().__init__()
        self._channels = session.channels
        self._document = session.document
        self.map = PanMap(session)
        self.paths = PathMap(session)
        self.paths.setAccessibleDescription(_PATH_HELP)
        self._maps = QStackedWidget()
        for each in (self.map, self.paths):
            self._maps.addWidget(each)
        self._had_path = False
        self.view = Choice("View", [], self._show_view)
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
        layout = column(self._maps, self._faults_row, controls, spacing=0)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        session.document.opened.connect(self._start_afresh)
        session.channels.changed.connect(self._show_faults)
        session.document.changed.connect(self._show_a_first_path)

    def _show_faults(self) -> None:
        correction = self._channels.correction
        self._faults_row.setVisible(bool(correction))
        if correction:
            self.faults.setText(f"{guidance.faults_in_words(correction)} Unweave allows for that.")

    def _start_afresh(self) -> None:
        self._faults_row.hide()
        self._had_path = False
        self.count.display(None)
        views = [("By frequency", False), ("By delay (ms)", True), ("Over time", None)]
        self.view.offer(views[: 2 + (self._document.recording.channels == 2)])
        self._show_view(False)

    def _show_view(self, by_delay: bool | None) -> None:
        """With None, pan against time."""
        self.view.display(by_delay)
        self.view.setToolTip(tooltip(_PATH_HELP if by_delay is None else _HELP))
        self._maps.setCurrentWidget(self.paths if by_delay is None else self.map)
        self.map.show_delays(bool(by_delay))

    def _show_a_first_path(self) -> None:
        """A source that has been found to move could not be seen in the other views."""
        has_path = any(place.path for place in self._channels.positions().values())
        if has_path and not self._had_path and self._document.recording.channels == 2:
            self._show_view(None)
        self._had_path = has_path

"""The selected source's stem: how clean it is, its place in the mix, and splitting it further."""

from collections.abc import Mapping

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from unweave_app.panels.widgets import Check, Slider, action_button, column, label, row
from unweave_app.session import Session
from unweave_app.wording import pan_name


class StemSection(QWidget):
    """The slider for the source's isolation counts tenths, and that for its pan hundredths."""

    def __init__(self, session: Session, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._session = session
        self._document = session.document
        self.isolation = Slider(
            "Isolation",
            self._set_isolation,
            minimum=-10,
            maximum=10,
            tip="Left: fewer artefacts, more bleed. Right: less bleed, more artefacts",
        )
        self.isolation.setTracking(False)
        self.split = action_button(actions["split"])
        self.repan = Check("Pan it to", self._set_repanned, tip="Give it a new place in the mix")
        self.pan = Slider("New pan", self._set_pan, minimum=-100, maximum=100)
        self._place = label(style="faint")
        self._place.setFixedWidth(self.fontMetrics().horizontalAdvance("R100") + 2)
        isolation = row(
            label("Natural"),
            self.isolation,
            label("Clean"),
            self.split,
        )
        panning = row(self.repan, self.pan, self._place)
        self.setLayout(column(isolation, panning, spacing=4))
        self._document.changed.connect(self._refresh)

    def _set_isolation(self, tenths: int) -> None:
        self._document.edit_selected_source("Change isolation", isolation=tenths / 10)

    def _recorded_pan(self) -> float:
        """Where the source is in the recording; the centre if it has no position."""
        source = self._document.source
        return source.position.pan if source and source.position else 0.0

    def _set_repanned(self, on: bool) -> None:
        self._move(self._recorded_pan() if on else None, gesture=None)

    def _set_pan(self, percent: int) -> None:
        self._move(percent / 100, gesture=(self._document.selected, self.pan.gesture))

    def _move(self, pan: float | None, *, gesture: object) -> None:
        if (index := self._document.selected) is not None:
            self._session.listening.set_mix(index, "Re-pan", gesture=gesture, pan=pan)

    def _refresh(self) -> None:
        if source := self._document.source:
            pan = source.mix.pan
            self.isolation.display(10 * source.isolation)
            self.repan.display(pan is not None)
            self.pan.display(100 * (self._recorded_pan() if pan is None else pan))
            self._place.setText("" if pan is None else pan_name(pan))

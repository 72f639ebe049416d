"""The bar along the bottom: playback, progress, and what is under the mouse."""

import re
from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QWidget

from unweave_app.panels.progress import Progress
from unweave_app.panels.widgets import Slider, action_button, holder, label, row, small_button
from unweave_app.session import Session
from unweave_app.views.meter import Meter
from unweave_app.wording import clock

_TEN_MINUTES_S = 600
"""The clock has the same width for all shorter recordings."""
_QUIETEST_DB = -48
_LOUDEST_DB = 12


class Transport(QWidget):
    """The status bar's content."""

    def __init__(self, session: Session, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._session = session
        self._playback = holder(row(*self._playback_controls(actions), *self._switches(actions)))
        self.progress = Progress(session)
        self.readout = label()
        self.readout.setFixedWidth(
            self.fontMetrics().horizontalAdvance("00:00.00   00000 Hz   C#9   -100 dB")
        )
        self.readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        layout = row(self._playback, self.progress, self.readout, spacing=10)
        layout.setStretchFactor(self.progress, 1)
        layout.setContentsMargins(6, 0, 10, 0)
        self.setLayout(layout)
        session.pointed.connect(self.readout.setText)
        session.document.opened.connect(self.readout.clear)
        session.document.opened.connect(self._make_room_for_the_time)
        session.player.moved.connect(self._show_time)
        session.player.changed.connect(self._refresh)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        """Sizes are known only now, under the window's style sheet."""
        self.setFixedHeight(self._playback.sizeHint().height() + 2)
        super().showEvent(event)

    def _playback_controls(self, actions: Mapping[str, QAction]) -> list[QWidget]:
        names = ("rewind", "play", "stop", "loop")
        self.buttons = {name: action_button(actions[name], with_text=False) for name in names}
        self.time = label()
        self._make_room_for_the_time()
        self.meter = Meter(self._session.player)
        self.volume = Slider(
            "Volume",
            self._set_volume,
            minimum=_QUIETEST_DB,
            maximum=_LOUDEST_DB,
            tip="How loud it plays. Exports do not change",
        )
        self.volume.setFixedWidth(70)
        self.volume.display(self._session.player.volume_db)
        return [*self.buttons.values(), self.time, self.meter, self.volume]

    def _switches(self, actions: Mapping[str, QAction]) -> list[QWidget]:
        player = self._session.player
        self.mixture = small_button(
            "Hear the recording as it is (X)", lambda: player.hear_stems(False), text="Original"
        )
        self.stems = small_button(
            "Hear the result, through the mixer (X)", lambda: player.hear_stems(True), text="Result"
        )
        self.removed = small_button(
            "Hear and see only what was removed (R)", actions["removed"].trigger, text="Removed"
        )
        switches: list[QWidget] = [self.mixture, self.stems, self.removed]
        for choice in (self.mixture, self.stems, self.removed):
            choice.setCheckable(True)
        return switches

    def _set_volume(self, decibels: int) -> None:
        self._session.player.set_volume(decibels)
        self._session.pointed.emit(f"Volume {decibels:+d} dB")

    def _make_room_for_the_time(self) -> None:
        """Its size is fixed, or each new text would lay out and paint the whole bar again."""
        widest = re.sub(r"\d", "0", clock(max(self._session.viewport.duration, _TEN_MINUTES_S)))
        metrics = self.time.fontMetrics()
        width = metrics.horizontalAdvance(f"{widest} / {widest}")
        self.time.setFixedSize(width + 2, metrics.height())

    def _show_time(self) -> None:
        self.time.setText(
            f"{clock(self._session.player.position)} / {clock(self._session.viewport.duration)}"
        )

    def _refresh(self) -> None:
        session = self._session
        removals = session.removals
        self.mixture.setChecked(not (session.player.hears_stems or removals.is_alone))
        self.stems.setChecked(session.player.hears_stems and not removals.is_alone)
        self.stems.setEnabled(removals.stems is not None or bool(removals.all))
        self.removed.setChecked(removals.is_alone)
        self.removed.setVisible(bool(removals.all))
        self._playback.setVisible(session.document.is_open)

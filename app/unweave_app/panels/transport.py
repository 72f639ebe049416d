"""The bar along the bottom: playback, and the next step."""

import re
from collections.abc import Mapping

from msgspec.structs import replace
from PySide6.QtCore import QSize
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from unweave.project import FASTEST, MOST_SEMITONES, SLOWEST
from unweave_app.panels.next_step import NextStepBar
from unweave_app.panels.widgets import (
    Number,
    Slider,
    action_button,
    holder,
    label,
    popup_button,
    row,
    small_button,
)
from unweave_app.panels.widgets.layouts import Item
from unweave_app.session import Session
from unweave_app.views.meter import Meter
from unweave_app.wording import clock

_TEN_MINUTES_S = 600
"""The clock has the same width for all shorter recordings."""
_QUIETEST_DB = -48
_LOUDEST_DB = 12


class Transport(QWidget):
    """The status bar's content."""

    def __init__(self, session: Session, actions: Mapping[str, QAction], loops: QMenu) -> None:
        super().__init__()
        self._session = session
        self.loops = popup_button("Named loops", "menu-down", loops)
        self.loops.setIconSize(QSize(10, 16))
        controls = (*self._playback_controls(actions), *self._pace_controls(), *self._levels())
        self._playback = holder(row(*controls, self._switches(actions), spacing=4))
        self.next_step = NextStepBar(session)
        layout = row(self._playback, self.next_step, spacing=8)
        layout.setStretchFactor(self.next_step, 1)
        self.setLayout(layout)
        session.document.opened.connect(self._make_room_for_the_time)
        session.player.moved.connect(self._show_time)
        session.player.changed.connect(self._refresh)
        self._refresh()

    def _playback_controls(self, actions: Mapping[str, QAction]) -> list[Item]:
        names = ("rewind", "play", "stop", "loop")
        self.buttons = {name: action_button(actions[name], with_text=False) for name in names}
        self.time = label()
        self._make_room_for_the_time()
        return [row(*self.buttons.values(), self.loops, spacing=0), self.time]

    def _pace_controls(self) -> list[Item]:
        player = self._session.player
        self.speed = Number(
            "Speed",
            lambda percent: player.set_pace(replace(player.pace, speed=percent / 100)),
            minimum=100 * SLOWEST,
            maximum=100 * FASTEST,
            step=5,
            suffix=" %",
            tip="How fast it plays, in the same key (Alt+Left, Alt+Right)",
        )
        self.key = Number(
            "Key",
            lambda semitones: player.set_pace(replace(player.pace, semitones=semitones)),
            minimum=-MOST_SEMITONES,
            maximum=MOST_SEMITONES,
            tip="Semitones higher or lower, at the same speed (Alt+Up, Alt+Down)",
        )
        self.key.setFixedWidth(self.fontMetrics().horizontalAdvance("+12") + 26)
        for field in (self.speed, self.key):
            field.editingFinished.connect(field.clearFocus)  # or it would keep the shortcuts
        return [label("Speed", style="faint"), self.speed, label("Key", style="faint"), self.key]

    def _levels(self) -> list[Item]:
        self.meter = Meter(self._session.player)
        self.volume = Slider(
            "Volume",
            self._set_volume,
            minimum=_QUIETEST_DB,
            maximum=_LOUDEST_DB,
            tip="How loud it plays. Exports do not change",
        )
        self.volume.setFixedWidth(50)
        self.volume.display(self._session.player.volume_db)
        return [self.meter, self.volume]

    def _switches(self, actions: Mapping[str, QAction]) -> Item:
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
        for choice in (self.mixture, self.stems, self.removed):
            choice.setCheckable(True)
        return row(self.mixture, self.stems, self.removed, spacing=1)

    def _set_volume(self, decibels: int) -> None:
        self._session.player.set_volume(decibels)
        self._session.pointed.emit(f"Volume {decibels:+d} dB")

    def _make_room_for_the_time(self) -> None:
        """Its size is fixed, or each new text would lay out and paint the whole bar again."""
        widest = re.sub(r"\d", "0", clock(max(self._session.viewport.duration, _TEN_MINUTES_S)))
        metrics = self.time.fontMetrics()
        width = metrics.horizontalAdvance(widest)
        self.time.setToolTip(f"Of {clock(self._session.viewport.duration)}")
        self.time.setFixedSize(width + 2, metrics.height())

    def _show_time(self) -> None:
        self.time.setText(clock(self._session.player.position))

    def _refresh(self) -> None:
        session = self._session
        removals = session.removals
        self.mixture.setChecked(not (session.player.hears_stems or removals.is_alone))
        self.stems.setChecked(session.player.hears_stems and not removals.is_alone)
        self.stems.setEnabled(removals.stems is not None or bool(removals.all))
        self.removed.setChecked(removals.is_alone)
        self.removed.setVisible(bool(removals.all))
        self.speed.display(100 * session.player.pace.speed)
        self.key.setPrefix("+" if session.player.pace.semitones > 0 else "")
        self.key.display(session.player.pace.semitones)
        self._playback.setVisible(session.document.is_open)

"""Where the selected source is."""

from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave.project import Position
from unweave_app.document.described import has_microphones
from unweave_app.document.paths import moved_to
from unweave_app.panels.widgets import CheckField, NumberField, Slider, form, holder, label, row
from unweave_app.session import Session
from unweave_app.wording import pan_name

_PLACED = CheckField(
    "It was at",
    tip="Where it is in the recording. Without a place, it takes the directions that are left",
)
_LOCKED = CheckField("Locked", tip="Trust this position exactly; unlocked, the fit may correct it")
_PAN = NumberField(
    "Pan", minimum=-1, maximum=1, step=0.01, decimals=3, tip="From -1 (left) to 1 (right)"
)
_WIDTH = NumberField(
    "Width",
    minimum=0,
    maximum=2,
    step=0.02,
    decimals=2,
    tip="How far it spreads to either side; 0 is a point",
)
_DELAY = NumberField(
    "Delay",
    minimum=-50,
    maximum=50,
    step=0.01,
    decimals=3,
    suffix=" ms",
    tip="How much later the right channel is",
)
_INVERTED = CheckField("Inverted", tip="The right channel is upside down")


class PositionSection(QWidget):
    """The selected source's pan, and its `numbers`. Both are hidden for a mono recording."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._document = session.document
        self._channels = session.channels
        self.placed = _PLACED.control(self._place)
        self.locked = _LOCKED.control(lambda on: self._set(locked=on))
        self.pan = _PAN.control(lambda pan: self._set(pan=pan))
        self.width_ = _WIDTH.control(lambda width: self._set(width=width))
        self.delay = _DELAY.control(lambda ms: self._set(delay_ms=ms))
        self.inverted = _INVERTED.control(lambda on: self._set(inverted=on))
        self.slider = Slider("Its pan", self._slide, minimum=-100, maximum=100)
        self.slider.setTracking(False)
        self._words = label(style="faint")
        self._words.setFixedWidth(self.fontMetrics().horizontalAdvance("R100") + 2)
        self.slider.sliderMoved.connect(
            lambda percent: self._words.setText(pan_name(percent / 100))
        )
        self.setLayout(row(self.placed, self.slider, self._words))
        self.numbers = holder(
            form(
                ("Pan", row(self.pan, self.locked)),
                ("Delay", self.delay),
                ("Width", row(self.width_, self.inverted)),
            )
        )
        session.document.changed.connect(self._refresh)
        session.channels.changed.connect(self._refresh)

    @property
    def _position(self) -> Position | None:
        index = self._document.selected
        return None if index is None else self._channels.positions().get(index)

    def _place(self, on: bool) -> None:
        if not on:
            self._document.edit_selected_source("Change position", position=None)
        elif (index := self._document.selected) is not None:
            self._channels.move("Change position", index, Position(0.0))

    def _slide(self, percent: int) -> None:
        if self._position:
            self._set(pan=percent / 100)
        elif (index := self._document.selected) is not None:
            self._channels.move("Change position", index, Position(percent / 100))

    def _set(self, **changes: Any) -> None:
        index = self._document.selected
        if index is not None and self._position:
            position = moved_to(self._position, changes.get("pan", self._position.pan))
            position = replace(position, **changes)
            self._channels.move("Change position", index, position, gesture=(index, *changes))

    def _refresh(self) -> None:
        position = self._position
        document = self._document
        has_places = document.recording.channels > 1 and not has_microphones(document.project)
        self.setVisible(has_places)
        self.numbers.setVisible(has_places and position is not None)
        self.placed.setChecked(position is not None)
        self.slider.display(100 * position.pan if position else 0)
        self._words.setText(pan_name(position.pan) if position else "")
        if position:
            self.locked.setChecked(position.locked)
            self.inverted.setChecked(position.inverted)
            self.pan.display(position.pan)
            self.width_.display(position.width)
            self.delay.display(position.delay_ms)

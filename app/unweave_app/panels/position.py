"""Where the selected source is."""

from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave.project import Position
from unweave_app.document.described import has_microphones
from unweave_app.document.paths import moved_to
from unweave_app.panels.widgets import CheckField, NumberField, column, form, holder, label, row
from unweave_app.session import Session

_PLACED = CheckField(
    "Has a known position", tip="Without one, it takes the directions that are left"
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
_INVERTED = CheckField("Opposite phase", tip="The right channel is upside down")


class PositionSection(QWidget):
    """The selected source's position as numbers. It is hidden for a mono recording."""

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
        self._details = holder(
            form(
                ("Pan", row(self.pan, label("Width"), self.width_)),
                ("Delay", row(self.delay, self.inverted)),
            )
        )
        self.setLayout(
            column(
                label("Where it is", style="heading"),
                row(self.placed, self.locked, None),
                self._details,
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

    def _set(self, **changes: Any) -> None:
        index = self._document.selected
        if index is not None and self._position:
            position = moved_to(self._position, changes.get("pan", self._position.pan))
            position = replace(position, **changes)
            self._channels.move("Change position", index, position, gesture=(index, *changes))

    def _refresh(self) -> None:
        position = self._position
        self.setVisible(
            self._document.recording.channels > 1 and not has_microphones(self._document.project)
        )
        self.placed.setChecked(position is not None)
        self.locked.setVisible(position is not None)
        self._details.setVisible(position is not None)
        if position:
            self.locked.setChecked(position.locked)
            self.inverted.setChecked(position.inverted)
            self.pan.display(position.pan)
            self.width_.display(position.width)
            self.delay.display(position.delay_ms)

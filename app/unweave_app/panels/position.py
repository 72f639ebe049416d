"""Where the selected source is."""

from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave.project import Position
from unweave_app.document.document import Document
from unweave_app.panels.widgets import CheckField, NumberField, column, form, holder, label, row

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

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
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
        document.changed.connect(self._refresh)

    def _place(self, on: bool) -> None:
        if self._document.selected is not None:
            position = Position(0.0) if on else None
            self._document.edit_source(
                "Change position", self._document.selected, position=position
            )

    def _set(self, **changes: Any) -> None:
        index = self._document.selected
        source = self._document.source
        if index is not None and source and source.position:
            position = replace(source.position, **changes)
            self._document.edit_source(
                "Change position", index, gesture=(index, *changes), position=position
            )

    def _refresh(self) -> None:
        position = self._document.source.position if self._document.source else None
        self.setVisible(self._document.recording.channels > 1)
        self.placed.setChecked(position is not None)
        self.locked.setVisible(position is not None)
        self._details.setVisible(position is not None)
        if position:
            self.locked.setChecked(position.locked)
            self.inverted.setChecked(position.inverted)
            self.pan.display(position.pan)
            self.width_.display(position.width)
            self.delay.display(position.delay_ms)

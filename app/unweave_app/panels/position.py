"""Where the selected source is."""

from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave.project import Position
from unweave_app.document.document import Document
from unweave_app.panels.widgets import Check, Number, column, form, holder, label, row


class PositionSection(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.placed = Check(
            "Has a place", self._place, "Without one, it takes the directions that are left"
        )
        self.locked = Check(
            "Locked",
            lambda on: self._set(locked=on),
            "Trust this position exactly; unlocked, the fit may correct it",
        )
        self.pan = Number(
            "Pan",
            (-1, 1, 0.01),
            lambda v: self._set(pan=v),
            "From -1 (left) to 1 (right)",
            decimals=3,
        )
        self.width_ = Number(
            "Width",
            (0, 2, 0.02),
            lambda v: self._set(width=v),
            "How far it spreads to either side; 0 is a point",
            decimals=2,
        )
        self.delay = Number(
            "Delay",
            (-50, 50, 0.01),
            lambda v: self._set(delay_ms=v),
            "How much later the right channel is",
            decimals=3,
            suffix=" ms",
        )
        self.inverted = Check(
            "Opposite phase", lambda on: self._set(inverted=on), "The right channel is upside down"
        )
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
        index, source = self._document.selected, self._document.source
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

"""The list of sources, which is also the mixer."""

from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QColor, QMouseEvent
from PySide6.QtWidgets import QColorDialog, QFrame, QHBoxLayout, QLabel, QLineEdit, QWidget

from unweave.errors import UnweaveError
from unweave.project import Source
from unweave_app.document import edits
from unweave_app.panels.widgets import (
    Check,
    Slider,
    column,
    describe,
    holder,
    label,
    row,
    scrolling,
    small_button,
)
from unweave_app.session import Session
from unweave_app.wording import pan_name

_START = (
    "Each bright ridge on the pan map is a sound with a place of its own. Click one to add it "
    "here, or press Find.\n\nOr paint on a sound, or choose a set-up."
)
_START_IN_MONO = "Take the box or the brush and paint on a sound, or choose a set-up below."


def _remarks(source: Source) -> str:
    """How a source's stem stands to the others, in words; empty if it stands alone."""
    remarks = []
    if source.part_of:
        remarks.append(f"part of {source.part_of}")
    if source.left_out:
        remarks.append("left out, as it repeats other stems")
    if source.stem_name != source.name:
        remarks.append(f"merged into {source.stem}")
    return ", ".join(remarks)


class SourceCard(QFrame):
    """The colour, name and mixer strip of whichever source has this index."""

    def __init__(self, session: Session, index: int) -> None:
        super().__init__()
        self._session = session
        self._document = session.document
        self._index = index
        name_row = self._build_name_row()
        gain_row = self._build_gain_row()
        self._panning = holder(self._build_pan_row())
        self._note = label(style="faint", wrap=True)
        self.setProperty("card", True)
        self.setLayout(column(name_row, gain_row, self._panning, self._note, margin=6, spacing=2))

    def _build_name_row(self) -> QHBoxLayout:
        self.swatch = small_button("Change the colour", self._recolour)
        self.swatch.setFixedSize(16, 16)
        self.name = QLineEdit(maxLength=200)
        self.name.setProperty("quiet", True)
        self.name.editingFinished.connect(self._rename)
        self.name.returnPressed.connect(self.name.clearFocus)
        self.name.installEventFilter(self)
        describe(self.name, "Name", "Click to rename")
        self.remove = small_button("Delete this source", self._delete, picture="close")
        return row(self.swatch, self.name, self.remove)

    def _build_gain_row(self) -> QHBoxLayout:
        self.solo = small_button(
            "Solo", lambda: self._mix("Solo", solo=self.solo.isChecked()), text="S"
        )
        self.mute = small_button(
            "Mute", lambda: self._mix("Mute", mute=self.mute.isChecked()), text="M"
        )
        for toggle in (self.solo, self.mute):
            toggle.setCheckable(True)
            toggle.setFixedSize(24, 22)
        self.gain = Slider("Gain", self._set_gain, minimum=-30, maximum=12)
        self._level = self._slider_readout()
        return row(self.solo, self.mute, self.gain, self._level)

    def _build_pan_row(self) -> QHBoxLayout:
        self.repan = Check("Pan", self._set_repanned, tip="Give this stem a new place in the mix")
        self.pan = Slider("New pan", self._set_pan, minimum=-100, maximum=100)
        self._place = self._slider_readout()
        return row(self.repan, self.pan, self._place)

    def _slider_readout(self) -> QLabel:
        """A label for a slider's value, of a fixed width so that the slider does not jump."""
        readout = label(style="faint")
        readout.setFixedWidth(self.fontMetrics().horizontalAdvance("-30 dB") + 2)
        readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return readout

    @property
    def _source(self) -> Source:
        return self._document.project.sources[self._index]

    def refresh(self) -> None:
        """Show the source as it is now, except for a name that is being typed."""
        source = self._source
        chosen = self._index == self._document.selected
        if not self.name.isModified():
            self.name.setText(source.name)
            self.name.setCursorPosition(0)
        sheet = f"QToolButton {{ background: {source.colour}; border-radius: 8px; }}"
        if sheet != self.swatch.styleSheet():
            self.swatch.setStyleSheet(sheet)
        self._show_mix(source)
        self._panning.setVisible(chosen or source.mix.pan is not None)
        self._note.setText(_remarks(source))
        self._note.setVisible(bool(self._note.text()))
        if chosen != self.property("chosen"):
            self.setProperty("chosen", chosen)
            self.style().polish(self)
            self.update()

    def _show_mix(self, source: Source) -> None:
        self.solo.setChecked(source.mix.solo)
        self.mute.setChecked(source.mix.mute)
        self.gain.display(source.mix.gain_db)
        self._level.setText(f"{source.mix.gain_db:+.0f} dB" if source.mix.gain_db else "0 dB")
        pan = self._recorded_pan() if source.mix.pan is None else source.mix.pan
        self.repan.display(source.mix.pan is not None)
        self.pan.display(100 * pan)
        self._place.setText("" if source.mix.pan is None else pan_name(pan))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()
        self._document.select(self._index)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Select the source when its name is clicked, and let the click through."""
        if event.type() == QEvent.Type.MouseButtonPress:
            self._document.select(self._index)
        return False

    def _recorded_pan(self) -> float:
        """Where the source is in the recording; the centre if it has no position."""
        return self._source.position.pan if self._source.position else 0.0

    def _set_gain(self, decibels: int) -> None:
        self._mix("Gain", self.gain.gesture, gain_db=float(decibels))

    def _set_repanned(self, on: bool) -> None:
        self._mix("Re-pan", pan=self._recorded_pan() if on else None)

    def _set_pan(self, percent: int) -> None:
        self._mix("Re-pan", self.pan.gesture, pan=percent / 100)

    def _mix(self, title: str, gesture: object = None, **changes: Any) -> None:
        """Change the source's mix, and switch to the stems so that the change is heard."""
        self._document.edit_source(
            title, self._index, gesture=gesture, mix=replace(self._source.mix, **changes)
        )
        self._session.player.hear_stems(True)

    def _rename(self) -> None:
        if not self.name.isModified() or self._index >= len(self._document.project.sources):
            return
        self.name.setModified(False)
        try:
            project = edits.renamed(
                self._document.project, self._source.name, self.name.text().strip()
            )
            self._document.edit("Rename source", project)
        except UnweaveError as error:
            self._session.messages.error(str(error))
        self.refresh()

    def _recolour(self) -> None:
        colour = QColorDialog.getColor(
            QColor(self._source.colour or ""), self, "Colour of the source"
        )
        if colour.isValid():
            self._document.edit_source("Recolour source", self._index, colour=colour.name())

    def _delete(self) -> None:
        self._rename()
        self._document.edit(
            "Delete source", edits.removed(self._document.project, self._source.name)
        )


class SourcesPanel(QWidget):
    """A card for each source, or a hint while there is none, above the widgets ``below``."""

    def __init__(self, session: Session, *below: QWidget) -> None:
        super().__init__()
        self._session = session
        self.cards: list[SourceCard] = []
        self._empty = label(style="faint", wrap=True)
        self._list = column(self._empty, None)
        self.setLayout(column(scrolling(holder(self._list)), *below, margin=6))
        self.setMinimumWidth(215)
        session.document.changed.connect(self._refresh)

    def _refresh(self) -> None:
        count = len(self._session.document.project.sources)
        while len(self.cards) > count:
            card = self.cards.pop()
            card.hide()
            card.deleteLater()
        while len(self.cards) < count:
            self.cards.append(SourceCard(self._session, len(self.cards)))
            self._list.insertWidget(len(self.cards), self.cards[-1])
        self._empty.setVisible(not count)
        document = self._session.document
        mono = document.is_open and document.recording.channels == 1
        self._empty.setText(f"No sources yet.\n\n{_START_IN_MONO if mono else _START}")
        for card in self.cards:
            card.refresh()

"""The list of sources, which is also the mixer."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent
from PySide6.QtWidgets import (
    QColorDialog,
    QFrame,
    QHBoxLayout,
    QLineEdit,
    QSizePolicy,
    QStackedWidget,
    QWidget,
)

from unweave.errors import UnweaveError
from unweave.project import Source
from unweave_app.document import edits
from unweave_app.document.described import depth_of, in_listed_order, is_undecided
from unweave_app.document.messages import Offer
from unweave_app.panels.widgets import (
    Slider,
    clipped_label,
    column,
    describe,
    holder,
    label,
    row,
    scrolling,
    small_button,
)
from unweave_app.session import Session
from unweave_app.wording import tooltip

_MARGIN = 2
_SPACING = 2
_EDGE = 4
_INDENT = 12
_MOST_DEPTH = 3
_MENU = ("solo", "mute", "rename", "split", "clear_marks", "delete_source")


def _remarks(source: Source) -> str:
    """How a source's stem stands to the others, in words; empty if it stands alone."""
    remarks = []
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
        self._note = label(style="faint", wrap=True)
        self.setProperty("card", True)
        strip = row(self._build_name_row(), self._build_gain_row(), self.remove, spacing=2)
        strip.setStretch(0, 1)
        self._layout = column(strip, self._note, margin=_MARGIN, spacing=0)
        self.setLayout(self._layout)

    def _build_name_row(self) -> QHBoxLayout:
        self.swatch = small_button("Change the colour", self._recolour)
        self.swatch.setFixedSize(14, 14)
        self.title = clipped_label()
        self.name = QLineEdit(maxLength=200)
        self.name.editingFinished.connect(self._finish_renaming)
        self.name.installEventFilter(self)
        describe(self.name, "Name")
        self._naming = QStackedWidget()
        self._naming.addWidget(self.title)
        self._naming.addWidget(self.name)
        self._naming.setFixedHeight(self.fontMetrics().height() + 6)
        self._naming.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.remove = small_button("Delete this source", self._delete, picture="close")
        self.remove.setFixedSize(18, 20)
        return row(self.swatch, self._naming, spacing=4)

    def _build_gain_row(self) -> QHBoxLayout:
        listening = self._session.listening
        self.solo = small_button("Solo", lambda: listening.toggle_solo(self._index), text="S")
        self.mute = small_button("Mute", lambda: listening.toggle_mute(self._index), text="M")
        for toggle in (self.solo, self.mute):
            toggle.setCheckable(True)
            toggle.setFixedSize(21, 20)
        self.gain = Slider("Gain", self._set_gain, minimum=-30, maximum=12)
        self.gain.setFixedWidth(48)
        self._level = label(style="faint")
        self._level.setToolTip("The gain, in dB")
        self._level.setFixedWidth(self.fontMetrics().horizontalAdvance("+12") + 1)
        self._level.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return row(self.solo, self.mute, self.gain, self._level, spacing=2)

    @property
    def _source(self) -> Source:
        return self._document.project.sources[self._index]

    def refresh(self) -> None:
        source = self._source
        chosen = self._index == self._document.selected
        self._show_name(source.name)
        indent = _INDENT * min(depth_of(source, self._document.project), _MOST_DEPTH)
        self._layout.setContentsMargins(2 * _MARGIN + indent, _MARGIN, _MARGIN, _MARGIN)
        sheet = f"QToolButton {{ background: {source.colour}; border-radius: 7px; }}"
        if sheet != self.swatch.styleSheet():
            self.swatch.setStyleSheet(sheet)
        self.solo.setChecked(source.mix.solo)
        self.mute.setChecked(source.mix.mute)
        self.gain.display(source.mix.gain_db)
        self._level.setText(f"{source.mix.gain_db:+.0f}" if source.mix.gain_db else "0")
        self._note.setText(_remarks(source))
        self._note.setVisible(bool(self._note.text()))
        if chosen != self.property("chosen"):
            self.setProperty("chosen", chosen)
            self.style().polish(self)
            self.update()

    def _show_name(self, name: str) -> None:
        self.title.setText(name)
        self.title.setToolTip(tooltip(f"{name}. Double-click to rename it"))
        self.setAccessibleName(name)
        controls = {"Solo": self.solo, "Mute": self.mute, "Gain of": self.gain}
        controls |= {"Delete": self.remove, "Colour of": self.swatch}
        for words, control in controls.items():
            control.setAccessibleName(f"{words} {name}")

    def rename(self) -> None:
        """Let the user type a new name."""
        self.name.setText(self._source.name)
        self._naming.setCurrentWidget(self.name)
        self.name.selectAll()
        self.name.setFocus()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()
        self._document.select(self._index)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            entries = [*_MENU, Offer("Colour…", self._recolour)]
            self._session.menu_wanted.emit(entries, event.globalPosition().toPoint())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.rename()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Esc drops the name that is being typed."""
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape:
            event.accept()
            if event.type() == QEvent.Type.KeyPress:
                self.name.setModified(False)
                self._finish_renaming()
            return True
        if event.type() == QEvent.Type.FocusOut and not self.name.isModified():
            self._naming.setCurrentWidget(self.title)
        return False

    def _set_gain(self, decibels: int) -> None:
        self._session.listening.set_mix(
            self._index, "Gain", gesture=self.gain.gesture, gain_db=float(decibels)
        )

    def _finish_renaming(self) -> None:
        is_new = self.name.isModified() and self._index < len(self._document.project.sources)
        self.name.setModified(False)
        if self.name.hasFocus():
            self.setFocus()
        self._naming.setCurrentWidget(self.title)
        if not is_new:
            return
        try:
            name = self.name.text().strip()
            project = edits.renamed(self._document.project, self._source.name, name)
            self._document.edit("Rename source", project)
        except UnweaveError as error:
            self._session.messages.error(str(error))

    def _recolour(self) -> None:
        colour = QColorDialog.getColor(
            QColor(self._source.colour or ""), self, "Colour of the source"
        )
        if colour.isValid():
            self._document.edit_source("Recolour source", self._index, colour=colour.name())

    def _delete(self) -> None:
        self._finish_renaming()
        self._document.edit(
            "Delete source", edits.removed(self._document.project, self._source.name)
        )


class SourcesPanel(QWidget):
    """A card for each source, over ``below``; or, until work has begun, the ``chooser``."""

    def __init__(self, session: Session, chooser: QWidget, below: QWidget) -> None:
        super().__init__()
        self._session = session
        self._chooser = chooser
        self._below = below
        self.cards: list[SourceCard] = []
        self._list = column(chooser, None, spacing=_SPACING)
        self._area = scrolling(holder(self._list))
        self._area.verticalScrollBar().rangeChanged.connect(lambda *_: self._show_the_selected())
        self._selected: int | None = None
        self.setLayout(column(self._area, below, margin=_EDGE, spacing=3))
        self.setMinimumWidth(chooser.minimumSizeHint().width() + 14)
        session.document.changed.connect(self._refresh)

    def needed_height(self) -> int:
        """That at which no card is scrolled out of view."""
        cards = sum(card.sizeHint().height() + _SPACING for card in self.cards)
        return cards + self._below.sizeHint().height() + 4 * _EDGE

    def _show_the_selected(self) -> None:
        index = self._session.document.selected
        if index is not None and index < len(self.cards) and not self._area.underMouse():
            self._area.ensureWidgetVisible(self.cards[index], 0, 0)

    def _refresh(self) -> None:
        document = self._session.document
        count = len(document.project.sources)
        while len(self.cards) > count:
            card = self.cards.pop()
            card.hide()
            card.deleteLater()
        while len(self.cards) < count:
            self.cards.append(SourceCard(self._session, len(self.cards)))
        for place, index in enumerate(in_listed_order(document.project)):
            if self._list.indexOf(self.cards[index]) != place:
                self._list.insertWidget(place, self.cards[index])
        is_asking = is_undecided(document.project)
        self._chooser.setVisible(is_asking)
        self._below.setVisible(not is_asking)
        for card in self.cards:
            card.refresh()
        if document.selected != self._selected:
            self._show_the_selected()
        self._selected = document.selected

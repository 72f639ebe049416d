"""Who leaks into whom: a row for each microphone, with each source's share of it as a bar."""

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from unweave import audio
from unweave.arrays import Array
from unweave_app.session import Session
from unweave_app.theme import PLOT, PLOT_TEXT, faded

_ROW_PIXELS = 20
_NAME_PIXELS = 96
_FIGURE_PIXELS = 52
_FAINTEST_DB = -40
_MOST_NAMED = 2


class Leaks(QWidget):
    clicked = Signal(int)
    """With the index of a channel."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._document = session.document
        self._names: list[str] = []
        self.setAccessibleName("Who leaks into whom")
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        session.document.opened.connect(self._start_afresh)
        for signal in (session.document.changed, session.results.changed):
            signal.connect(self.update)
        session.viewport.display_changed.connect(self.update)

    def row(self, channel: int) -> QRectF:
        return QRectF(0, (channel + 1) * _ROW_PIXELS, self.width(), _ROW_PIXELS)

    def shares(self, channel: int) -> dict[int, float]:
        """Each source's share of a channel's energy, by its index, from the largest."""
        take, ids = self._session.results.take, self._document.state.ids
        leaks: dict[int, Array] = {}
        if take:
            leaks = {take.state.ids[n]: each for n, each in take.separation.leaks.items()}
        shares = {n: float(leaks[key][channel]) for n, key in enumerate(ids) if key in leaks}
        return {n: shares[n] for n in sorted(shares, key=shares.__getitem__)[::-1] if shares[n]}

    def words(self, channel: int) -> str:
        """Those that leak in most, such as "hi-hat -12 dB, kick -20 dB"."""
        sources, shares = self._document.project.sources, self.shares(channel)
        owner = self._document.project.owner_of(channel)
        own = 1.0 if owner is None else shares.pop(owner, 1.0)
        levels = [f"{sources[n].name} {_decibels(share / own)}" for n, share in shares.items()]
        return ", ".join(levels[:_MOST_NAMED])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (channel := self._channel_at(event)) is not None:
            self.clicked.emit(channel)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        channel = self._channel_at(event)
        self._session.pointed.emit("" if channel is None else self.words(channel))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(PLOT))
            painter.setPen(faded(PLOT_TEXT, 0.7))
            self._write(painter, self.row(-1), "Microphone", "Who is heard in it", "Bleed")
            for channel in range(len(self._names)):
                self._draw_row(painter, channel)

    def _draw_row(self, painter: QPainter, channel: int) -> None:
        project, place = self._document.project, self.row(channel)
        if channel == self._session.viewport.display.channel:
            painter.fillRect(place, faded("white", 0.18))
        owner, shares = project.owner_of(channel), self.shares(channel)
        bar = place.adjusted(_NAME_PIXELS, 4, -_FIGURE_PIXELS, -4)
        width = bar.width()
        for index in sorted(shares, key=lambda index: index != owner):
            bar.setWidth(width * shares[index])
            painter.fillRect(bar, QColor(project.sources[index].colour or ""))
            bar.moveLeft(bar.right())
        figure = "room" if owner is None else ""
        if owner is not None and owner in shares:
            figure = _decibels(sum(shares.values()) / shares[owner] - 1)
        painter.setPen(QColor(PLOT_TEXT if owner is None else project.sources[owner].colour or ""))
        self._write(painter, place, self._names[channel], "", figure)

    def _write(self, painter: QPainter, place: QRectF, name: str, middle: str, figure: str) -> None:
        centred = Qt.AlignmentFlag.AlignVCenter
        name = painter.fontMetrics().elidedText(
            name, Qt.TextElideMode.ElideMiddle, _NAME_PIXELS - 8
        )
        painter.drawText(place.adjusted(4, 0, 0, 0), centred, name)
        painter.drawText(place.adjusted(_NAME_PIXELS, 0, 0, 0), centred, middle)
        painter.drawText(place.adjusted(0, 0, -4, 0), centred | Qt.AlignmentFlag.AlignRight, figure)

    def _channel_at(self, event: QMouseEvent) -> int | None:
        channel = int(event.position().y() // _ROW_PIXELS) - 1
        return channel if 0 <= channel < len(self._names) else None

    def _start_afresh(self) -> None:
        self._names = audio.channel_names(self._document.recording, self._document.project.audio)
        self.setMinimumHeight((len(self._names) + 1) * _ROW_PIXELS)


def _decibels(ratio: float) -> str:
    return f"{max(10 * np.log10(ratio + 1e-9), _FAINTEST_DB):.0f} dB"

"""A lane for each source: drag out when it is silent, or with Shift when it is alone."""

from dataclasses import dataclass
from typing import Literal

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from unweave.project import Example, Source, TimeRange, merged_ranges, ranges_without
from unweave_app.session import Session
from unweave_app.theme import PLOT, PLOT_TEXT, faded
from unweave_app.views.plot import AXIS_WIDTH

_LANE_PIXELS = 17
_TALLEST_PIXELS = 110
"""The height of all lanes together. With many sources, each gets less."""
_DRAG_PIXELS = 3
_CAPTION_PIXELS = 40
"""A narrower range has no room for its word."""
_HINT = "Drag where a source is silent; Shift-drag where it plays alone; right-drag to clear."


_Meaning = Literal["silent", "alone", "clear"]


@dataclass
class _Drag:
    """A drag along the lane of the source at ``index``."""

    index: int
    meaning: _Meaning
    from_s: float
    to_s: float

    @property
    def time(self) -> TimeRange:
        return min(self.from_s, self.to_s), max(self.from_s, self.to_s)


def _meaning_of(event: QMouseEvent) -> _Meaning:
    if event.button() == Qt.MouseButton.RightButton:
        return "clear"
    if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
        return "alone"
    return "silent"


class Lanes(QWidget):
    """The sources' silent ranges and examples, on the spectrogram's time axis."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._document = session.document
        self._drag: _Drag | None = None
        self.setAccessibleName("When each source plays")
        self.setToolTip(_HINT)
        self.setCursor(Qt.CursorShape.IBeamCursor)
        self._document.changed.connect(self._refresh)
        session.viewport.moved.connect(self.update)

    def pixel_at(self, index: int, seconds: float) -> QPointF:
        """The middle of a source's lane at a time, or at the edge if that is out of view."""
        start, stop = self._session.viewport.time
        x = AXIS_WIDTH + (seconds - start) / (stop - start) * (self.width() - AXIS_WIDTH)
        return QPointF(min(max(x, AXIS_WIDTH), self.width()), (index + 0.5) * self._lane_height())

    def abandon(self) -> bool:
        """Drop the drag in progress, and return whether there was one."""
        was_dragging = self._drag is not None
        self._drag = None
        self.update()
        return was_dragging

    def mousePressEvent(self, event: QMouseEvent) -> None:
        lane = int(event.position().y() / self._lane_height())
        index = min(lane, len(self._document.project.sources) - 1)
        self._document.select(index)
        seconds = self._seconds_at(event)
        self._drag = _Drag(index, _meaning_of(event), from_s=seconds, to_s=seconds)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            self._drag.to_s = self._seconds_at(event)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag = self._drag
        if drag is None:
            return
        self.abandon()
        source = self._document.project.sources[drag.index]
        clicked = self._stretch(drag.index, drag.time).width() < _DRAG_PIXELS
        if drag.meaning == "clear":
            self._clear(drag.index, source, drag.time, clicked=clicked)
        elif drag.meaning == "alone" and not clicked:
            examples = (*source.examples, Example(time=drag.time))
            self._document.edit_source("Example", drag.index, examples=examples)
        elif not clicked:
            silent = tuple(merged_ranges([*source.silent, drag.time]))
            self._document.edit_source("Silent range", drag.index, silent=silent)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(PLOT))
            font = painter.font()
            font.setPixelSize(min(11, max(round(self._lane_height()) - 2, 1)))
            painter.setFont(font)
            for index, source in enumerate(self._document.project.sources):
                self._draw_lane(painter, index, source)
            if self._drag:
                painter.fillRect(
                    self._stretch(self._drag.index, self._drag.time).normalized(),
                    faded("white", 0.4),
                )

    def _draw_lane(self, painter: QPainter, index: int, source: Source) -> None:
        colour = source.colour or ""
        chosen = index == self._document.selected
        whole = self._stretch(index, self._session.viewport.time)
        painter.fillRect(whole, faded(colour, 0.5 if chosen else 0.28))
        painter.setPen(QColor(colour))
        name = painter.fontMetrics().elidedText(
            source.name, Qt.TextElideMode.ElideMiddle, AXIS_WIDTH - 4
        )
        painter.drawText(
            QRectF(3, whole.top(), AXIS_WIDTH, whole.height()), Qt.AlignmentFlag.AlignVCenter, name
        )
        if chosen and not (source.silent or source.examples):
            painter.setPen(faded("white", 0.75))
            painter.drawText(whole, Qt.AlignmentFlag.AlignCenter, "drag where it is silent")
        self._draw_ranges(painter, index, source)

    def _draw_ranges(self, painter: QPainter, index: int, source: Source) -> None:
        """Hatch where a source is silent, and fill where it plays alone."""
        colour = source.colour or ""
        for time in source.silent:
            stretch = self._stretch(index, time)
            painter.fillRect(stretch, QColor(PLOT))
            painter.fillRect(stretch, QBrush(faded(colour, 0.35), Qt.BrushStyle.BDiagPattern))
            _draw_caption(painter, stretch, "silent", PLOT_TEXT)
        for example in source.examples:
            if example.time and not example.audio:
                stretch = self._stretch(index, example.time)
                painter.fillRect(stretch, QColor(colour))
                _draw_caption(painter, stretch, "alone", "black")

    def _clear(self, index: int, source: Source, time: TimeRange, *, clicked: bool) -> None:
        """Remove the examples at ``time``, and cut it out of the silent ranges.

        A click removes the whole silent range under it.
        """

        def touched(other: TimeRange | None) -> bool:
            return other is not None and other[0] <= time[1] and time[0] <= other[1]

        if clicked:
            silent = tuple(other for other in source.silent if not touched(other))
        else:
            silent = tuple(ranges_without(source.silent, time))
        examples = tuple(
            example for example in source.examples if example.audio or not touched(example.time)
        )
        self._document.edit_source("Clear range", index, silent=silent, examples=examples)

    def _lane_height(self) -> float:
        return self.height() / max(len(self._document.project.sources), 1)

    def _stretch(self, index: int, time: TimeRange) -> QRectF:
        """The pixels that a range of seconds covers in a source's lane."""
        half = QPointF(0, self._lane_height() / 2 - 1)
        return QRectF(self.pixel_at(index, time[0]) - half, self.pixel_at(index, time[1]) + half)

    def _seconds_at(self, event: QMouseEvent) -> float:
        start, stop = self._session.viewport.time
        share = (event.position().x() - AXIS_WIDTH) / (self.width() - AXIS_WIDTH)
        return round(start + min(max(share, 0), 1) * (stop - start), 3)

    def _refresh(self) -> None:
        self._drag = None
        self.setFixedHeight(
            min(_LANE_PIXELS * len(self._document.project.sources), _TALLEST_PIXELS)
        )
        self.update()


def _draw_caption(painter: QPainter, stretch: QRectF, word: str, colour: str) -> None:
    if stretch.width() > _CAPTION_PIXELS:
        painter.setPen(QColor(colour))
        painter.drawText(stretch, Qt.AlignmentFlag.AlignCenter, word)

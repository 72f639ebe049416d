"""A lane for each source: its stem's waveform, its turns, and when it is silent or plays alone."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from pyqtgraph import arrayToQPath
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from unweave.arrays import Array
from unweave.project import Example, Source, TimeRange, merged_ranges, ranges_without
from unweave_app.document.described import in_listed_order
from unweave_app.document.messages import Offer
from unweave_app.document.turns import Turn, give, turns_of, with_edge_moved
from unweave_app.session import Session
from unweave_app.theme import PLOT, PLOT_TEXT, faded
from unweave_app.views.plot import AXIS_WIDTH
from unweave_app.views.waveforms import Waveforms

_LEAST_PIXELS = 56
_LANE_PIXELS = 14
_MOST_NEEDED_PIXELS = 170
"""The least height of all lanes together, which grows once each would be too low to read."""
_FEWEST_ROWS = 2
_WAVEFORM_GAMMA = 0.6
"""Below one, so that a quiet stem shows beside a loud one."""
_DRAG_PIXELS = 3
_EDGE_PIXELS = 5
_CAPTION_PIXELS = 40
"""A narrower range has no room for its word."""
_HINT = "Drag where a source is silent; Shift-drag where it plays alone; Ctrl-drag to clear."
_TURNS_HINT = "Click beside a turn to move it to that lane, or drag its edge."


_Meaning = Literal["silent", "alone", "clear", "edge"]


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
    if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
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
        self._turns: list[Turn] = []
        self.setMouseTracking(True)
        session.results.changed.connect(self._refresh)
        self.setAccessibleName("When each source plays")
        self.setToolTip(_HINT)
        self.setCursor(Qt.CursorShape.IBeamCursor)
        self.setMinimumHeight(_LEAST_PIXELS)
        self.waveforms = Waveforms(session, self)
        self.waveforms.changed.connect(self.update)
        session.player.changed.connect(self.update)
        self._document.changed.connect(self._refresh)
        session.viewport.moved.connect(self.update)

    def pixel_at(self, index: int, seconds: float) -> QPointF:
        """The middle of a source's lane at a time, or at the edge if that is out of view."""
        start, stop = self._session.viewport.time
        x = AXIS_WIDTH + (seconds - start) / (stop - start) * (self.width() - AXIS_WIDTH)
        return QPointF(
            min(max(x, AXIS_WIDTH), self.width()),
            (self._order.index(index) + 0.5) * self._lane_height(),
        )

    def abandon(self) -> bool:
        """Drop the drag in progress, and return whether there was one."""
        was_dragging = self._drag is not None
        self._drag = None
        self.update()
        return was_dragging

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self._index_at(event)
        if index is None:
            return
        self._document.select(index)
        if event.button() == Qt.MouseButton.LeftButton and event.position().x() >= AXIS_WIDTH:
            seconds = self._seconds_at(event)
            self._drag = _Drag(index, _meaning_of(event), from_s=seconds, to_s=seconds)
            if self._drag.meaning == "silent" and (edge := self._edge_at(event)) is not None:
                self._drag = _Drag(index, "edge", from_s=edge, to_s=edge)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            self._drag.to_s = self._seconds_at(event)
            self.update()
        elif self._edge_at(event) is None:
            self.setCursor(Qt.CursorShape.IBeamCursor)
        else:
            self.setCursor(Qt.CursorShape.SizeHorCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag = self._drag
        if drag is None:
            if event.button() == Qt.MouseButton.RightButton and self._document.source:
                menu = self._menu_at(self._seconds_at(event))
                self._session.menu_wanted.emit(menu, event.globalPosition().toPoint())
            return
        self.abandon()
        source = self._document.project.sources[drag.index]
        clicked = self._stretch(drag.index, drag.time).width() < _DRAG_PIXELS
        if drag.meaning == "clear":
            self._clear(drag.index, source, drag.time, clicked=clicked)
        elif clicked:
            self._take_the_turn_at(drag.from_s, drag.index)
        elif drag.meaning == "edge":
            self._move_edge(drag)
        elif drag.meaning == "alone":
            examples = (*source.examples, Example(time=drag.time))
            self._document.edit_source("Example", drag.index, examples=examples)
        else:
            silent = tuple(merged_ranges([*source.silent, drag.time]))
            self._document.edit_source("Silent range", drag.index, silent=silent)
            self._session.messages.info(
                f"“{source.name}” is now silent there. To select a time, drag on the ruler."
            )

    def _edge_at(self, event: QMouseEvent) -> float | None:
        """The second of the edge of a turn in the lane under the mouse, if one is near."""
        index = self._index_at(event)
        if index is None:
            return None
        start, stop = self._session.viewport.time
        own = (edge for turn in self._turns if turn.talker == index for edge in turn.time)
        distances = {
            edge: abs(self.pixel_at(index, edge).x() - event.position().x())
            for edge in own
            if start <= edge <= stop
        }
        nearest = min(distances, key=distances.__getitem__, default=None)
        return nearest if nearest is not None and distances[nearest] < _EDGE_PIXELS else None

    def _take_the_turn_at(self, seconds: float, index: int) -> None:
        for time, talker in self._turns:
            if time[0] < seconds < time[1] and talker != index:
                give(self._document, "Give a turn", [Turn(time, index)])
                return

    def _move_edge(self, drag: _Drag) -> None:
        for turn in self._turns:
            if turn.talker == drag.index and drag.from_s in turn.time:
                changes = with_edge_moved(self._turns, turn, drag.from_s, drag.to_s)
                give(self._document, "Move a turn's edge", changes)
                return

    def _menu_at(self, seconds: float) -> list[str | Offer]:
        """For the selected source."""
        source = self._document.source
        assert source
        entries: list[str | Offer] = ["solo", "mute", "rename"]
        alone = [example.time for example in source.examples if example.time and not example.audio]
        if any(start <= seconds <= stop for start, stop in (*source.silent, *alone)):
            index = self._document.selected or 0
            clear = partial(self._clear, index, source, (seconds, seconds), clicked=True)
            entries.insert(0, Offer("Clear This Range", clear))
        return entries

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(PLOT))
            font = painter.font()
            font.setPixelSize(min(11, max(round(self._lane_height()) - 2, 1)))
            font.setStretch(QFont.Stretch.SemiCondensed)
            painter.setFont(font)
            for index, source in enumerate(self._document.project.sources):
                self._draw_lane(painter, index, source)
            if not self._document.project.sources:
                painter.setPen(faded(PLOT_TEXT, 0.6))
                words = "Each source will have a lane here."
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, words)
            if self._drag:
                painter.fillRect(
                    self._stretch(self._drag.index, self._drag.time).normalized(),
                    faded("white", 0.4),
                )

    def _draw_lane(self, painter: QPainter, index: int, source: Source) -> None:
        colour = source.colour or ""
        chosen = index == self._document.selected
        whole = self._stretch(index, self._session.viewport.time)
        painter.fillRect(whole, faded(colour, 0.22 if chosen else 0.08))
        has_waveform = self._draw_waveform(painter, index, colour)
        if chosen and not (source.silent or source.examples or has_waveform):
            painter.setPen(faded("white", 0.75))
            painter.drawText(whole, Qt.AlignmentFlag.AlignCenter, "drag where it is silent")
        painter.setPen(QColor(colour).lighter(130))
        for time, talker in self._turns:
            if talker == index and (stretch := self._stretch(index, time)).width():
                painter.drawRoundedRect(stretch, 3, 3)
        self._draw_ranges(painter, index, source)
        _draw_name(painter, whole, source)

    def _draw_waveform(self, painter: QPainter, index: int, colour: str) -> bool:
        """Faint if the stem is not heard. Returns whether there is one."""
        outlines = self.waveforms.outlines
        source_id = self._document.state.ids[index]
        if outlines is None or source_id not in outlines.peaks:
            return False
        lane = self._stretch(index, self._session.viewport.time)
        fill = faded(colour, 0.9 if source_id in self._session.listening.audible else 0.3)
        own = self._document.project.sources[index].microphones
        microphones = [outlines.microphones[c] for c in own if c in outlines.microphones]
        if not microphones:
            self._fill_outline(painter, lane, outlines.time, outlines.peaks[source_id], fill)
        lane.setHeight(lane.height() / max(len(microphones), 1))
        for before, after in microphones:
            self._fill_outline(painter, lane, outlines.time, before, faded(PLOT_TEXT, 0.35))
            self._fill_outline(painter, lane, outlines.time, after, fill)
            lane.moveTop(lane.bottom())
        return True

    def _fill_outline(
        self, painter: QPainter, lane: QRectF, time: TimeRange, peaks: Array, fill: QColor
    ) -> None:
        start, stop = self._session.viewport.time
        heights = peaks**_WAVEFORM_GAMMA * lane.height() / 2
        seconds = np.linspace(*time, len(heights))
        x = lane.left() + (seconds - start) / (stop - start) * lane.width()
        middle = lane.center().y()
        shape = arrayToQPath(np.r_[x, x[::-1]], np.r_[middle - heights, middle + heights[::-1]])
        painter.save()
        painter.setClipRect(lane)
        painter.fillPath(shape, fill)
        painter.restore()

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

    @property
    def _order(self) -> list[int]:
        return in_listed_order(self._document.project)

    def _index_at(self, event: QMouseEvent) -> int | None:
        """That of the source whose lane is under the mouse."""
        lane = int(event.position().y() / self._lane_height())
        return self._order[lane] if 0 <= lane < len(self._order) else None

    def _lane_height(self) -> float:
        return self.height() / max(len(self._document.project.sources), _FEWEST_ROWS)

    def _stretch(self, index: int, time: TimeRange) -> QRectF:
        """The pixels that a range of seconds covers in a source's lane."""
        half = QPointF(0, self._lane_height() / 2 - 1)
        return QRectF(self.pixel_at(index, time[0]) - half, self.pixel_at(index, time[1]) + half)

    def _seconds_at(self, event: QMouseEvent) -> float:
        start, stop = self._session.viewport.time
        share = (event.position().x() - AXIS_WIDTH) / (self.width() - AXIS_WIDTH)
        return round(start + min(max(share, 0), 1) * (stop - start), 3)

    def _refresh(self) -> None:
        rows = sum(max(len(source.microphones), 1) for source in self._document.project.sources)
        self.setMinimumHeight(min(max(rows * _LANE_PIXELS, _LEAST_PIXELS), _MOST_NEEDED_PIXELS))
        self._turns = turns_of(self._session.results.take, self._document)
        self.setToolTip(f"{_TURNS_HINT} {_HINT}" if self._turns else _HINT)
        if self._drag and self._drag.index != self._document.selected:
            self._drag = None
        self.update()


def _draw_name(painter: QPainter, lane: QRectF, source: Source) -> None:
    """In the margin, where a part's is indented. A long name keeps both its ends."""
    place = QRectF(8 if source.part_of else 2, lane.top() - 1, 0, lane.height() + 2)
    place.setRight(AXIS_WIDTH - 1)
    name = painter.fontMetrics().elidedText(
        _short_name(source), Qt.TextElideMode.ElideMiddle, int(place.width())
    )
    painter.setPen(QColor(source.colour or ""))
    painter.drawText(place, Qt.AlignmentFlag.AlignVCenter, name)


def _short_name(source: Source) -> str:
    """A part stands under its whole, whose name it need not repeat."""
    return source.name.removesuffix(f" of {source.part_of}") if source.part_of else source.name


def _draw_caption(painter: QPainter, stretch: QRectF, word: str, colour: str) -> None:
    if stretch.width() > _CAPTION_PIXELS:
        painter.setPen(QColor(colour))
        painter.drawText(stretch, Qt.AlignmentFlag.AlignCenter, word)

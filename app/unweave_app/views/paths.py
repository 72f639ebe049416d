"""Pan against time: click a trace to follow it, or draw a source's path."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph
from msgspec.structs import replace
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen, QWheelEvent

from unweave import spatial
from unweave.audio import Recording
from unweave.project import Position
from unweave.runtime import Step, Steps
from unweave_app.document.messages import Offer
from unweave_app.document.paths import pans_at, place_source, with_stroke
from unweave_app.document.viewport import Range
from unweave_app.session import Session
from unweave_app.theme import PLOT_TEXT, faded
from unweave_app.views.pan_plot import COLOURS, PAN_RANGE, PAN_TICKS
from unweave_app.views.plot import Plot, Ticks, time_ticks
from unweave_app.wording import clock, pan_name

if TYPE_CHECKING:
    from unweave.spatial import Trace

_DRAG_PIXELS = 6
_GRAB_PIXELS = 7
_GAMMA = 0.6
_BRIGHTEST = 0.6


class PathMap(Plot):
    """Time runs downwards, over what the spectrogram shows. So heights are minus the seconds."""

    def __init__(self, session: Session) -> None:
        super().__init__("Pan against time", axis_width=42)
        self._session = session
        self._document = session.document
        self.trace: Trace | None = None
        self._traced: Recording | None = None
        self._stroke: list[QPointF] = []
        self._image = self.add_picture()
        self._worker = session.worker()
        self.setMinimumSize(260, 150)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        session.channels.changed.connect(self._measure)
        session.viewport.moved.connect(self._follow_the_view)
        for signal in (session.document.changed, session.player.moved):
            signal.connect(self.redraw)

    def x_ticks(self, span: Range, pixels: float) -> Ticks:
        return PAN_TICKS

    def y_ticks(self, span: Range, pixels: float) -> Ticks:
        return [
            (-seconds, words) for seconds, words in time_ticks((-span[1], -span[0]), 2 * pixels)
        ]

    def pixel_at(self, seconds: float, pan: float) -> QPointF:
        return self.to_pixel(pan, -seconds)

    def point_at(self, pixel: QPointF) -> tuple[float, float]:
        """The seconds and the pan."""
        (start, stop), (pan, height) = self._session.viewport.time, self.from_pixel(pixel)
        return min(max(-height, start), stop), min(max(pan, -1.0), 1.0)

    def abandon(self) -> bool:
        """Drop the stroke in progress, and return whether there was one."""
        was_drawing, self._stroke = bool(self._stroke), []
        self.redraw()
        return was_drawing

    def showEvent(self, event: object) -> None:
        self._measure()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    def wheelEvent(self, event: QWheelEvent) -> None:
        seconds, _ = self.point_at(event.position())
        self._session.viewport.zoom(1.25 ** (event.angleDelta().y() / 120), seconds)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.trace:
            self._stroke = [event.position()]

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if (index := self._source_at(event.position())) is not None:
            self._toggle_lock(index)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        seconds, pan = self.point_at(event.position())
        self._session.pointed.emit(f"{clock(seconds)}   pan {pan_name(pan)}")
        if self._stroke:
            self._stroke.append(event.position())
            self.redraw()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        stroke = self._stroke
        self.abandon()
        index = self._source_at(stroke[0] if stroke else event.position())
        if event.button() == Qt.MouseButton.RightButton and index is not None:
            self._session.menu_wanted.emit(self._menu(index), event.globalPosition().toPoint())
        elif stroke and np.ptp([pixel.y() for pixel in stroke]) > _DRAG_PIXELS:
            self._draw(index, [self.point_at(pixel) for pixel in stroke])
        elif stroke and index is not None:
            self._document.select(index)
        elif stroke and self.trace:
            others = list(self._session.channels.positions().values())
            following = partial(_follow, self.trace, *self.point_at(stroke[0]), others)
            self._session.finding.start(following, self._place)

    def overlay(self, painter: QPainter) -> None:
        if self.trace is None:
            painter.setPen(QColor(PLOT_TEXT))
            painter.drawText(self.area(), Qt.AlignmentFlag.AlignCenter, "Mapping…")
        painter.setClipRect(self.area())
        times = np.linspace(*self._session.viewport.time, max(round(self.area().height()), 2))
        for index, position in self._session.channels.positions().items():
            colour = QColor(self._document.project.sources[index].colour or "")
            style = Qt.PenStyle.SolidLine if position.locked else Qt.PenStyle.DashLine
            painter.setPen(QPen(colour, 2 if index == self._document.selected else 1.2, style))
            pans = pans_at(position, times)
            painter.drawPolyline(self.to_pixels(zip(pans, -times, strict=True)))
        painter.setPen(QPen(faded("white", 0.6), 1))
        now = self._session.player.position
        painter.drawLine(self.pixel_at(now, -2), self.pixel_at(now, 2))
        painter.setPen(QPen(QColor("white"), 2))
        painter.drawPolyline(self._stroke)

    def _source_at(self, pixel: QPointF) -> int | None:
        seconds, _ = self.point_at(pixel)
        apart = {
            index: abs(self.pixel_at(seconds, pans_at(place, [seconds])[0]).x() - pixel.x())
            for index, place in self._session.channels.positions().items()
        }
        nearest = min(apart, key=apart.__getitem__, default=None)
        return nearest if nearest is not None and apart[nearest] <= _GRAB_PIXELS else None

    def _draw(self, index: int | None, points: list[tuple[float, float]]) -> None:
        """A stroke that begins on a source's line changes that. Any other is a new source."""
        if index is None:
            self._place(with_stroke(None, points))
            return
        channels = self._session.channels
        self._document.select(index)
        channels.move("Draw a path", index, with_stroke(channels.positions()[index], points))

    def _place(self, position: Position) -> None:
        place_source(self._document, self._session.channels, self._session.messages, position)

    def _menu(self, index: int) -> list[str | Offer]:
        self._document.select(index)
        channels = self._session.channels
        position = channels.positions()[index]
        lock = "Unlock Its Place" if position.locked else "Lock Its Place"
        entries: list[str | Offer] = [Offer(lock, partial(self._toggle_lock, index))]
        if position.path:
            resting = partial(channels.move, "Drop the path", index, replace(position, path=()))
            entries.append(Offer("It Does Not Move", resting))
        return [*entries, "solo", "rename", "delete_source"]

    def _toggle_lock(self, index: int) -> None:
        position = self._session.channels.positions()[index]
        locked = replace(position, locked=not position.locked)
        self._session.channels.move("Lock position", index, locked)

    def _measure(self) -> None:
        """Only once it is looked at, as it reads the whole recording."""
        stereo = self._session.channels.stereo
        if stereo is not self._traced:
            self._worker.cancel()
            self._show(None)
            self._traced = None
        if stereo and stereo.channels == 2 and self._traced is None and self.isVisible():
            self._traced = stereo
            self._worker.start(partial(_trace, stereo), self._show)

    def _show(self, trace: "Trace | None") -> None:
        self.trace = trace
        self._image.setVisible(trace is not None)
        if trace:
            brightness = np.minimum(trace.peaks[::-1] / _BRIGHTEST, 1) ** _GAMMA
            table = pyqtgraph.ColorMap(None, COLOURS).getLookupTable(nPts=256)
            seconds = (-len(brightness) * trace.step_s, 0)
            self._image.place(
                (255 * brightness).astype(np.uint8), (-1.005, 1.005), seconds, lut=table
            )
        self._follow_the_view()

    def _follow_the_view(self) -> None:
        start, stop = self._session.viewport.time
        self.show_range(PAN_RANGE, (-stop, -start))


def _trace(stereo: Recording) -> "Steps[Trace]":
    yield Step(0)
    trace = yield from spatial.measure_trace(stereo)
    _ = trace.peaks  # worked out here, and not on the window's thread
    return trace


def _follow(trace: "Trace", seconds: float, pan: float, others: list[Position]) -> Steps[Position]:
    yield Step(0, "Following it")
    return spatial.follow_trace(trace, seconds, pan, others)

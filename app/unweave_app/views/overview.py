"""The whole waveform, with the reach of the last strokes: click to seek, drag to loop."""

import math
from functools import partial

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QToolButton, QWidget

from unweave.arrays import TINY, Array, even_slices
from unweave.audio import Recording
from unweave.runtime import Steps, map_in_steps
from unweave_app.session import Session
from unweave_app.theme import PLOT, PLOT_TEXT, faded, icon
from unweave_app.tools.loop_edges import LoopDrag, draw_loop, snapped
from unweave_app.views.plot import AXIS_WIDTH

_COLUMNS = 2048
_FRAMES_PER_STEP = 1 << 19
_DRAG_PIXELS = 4
_REACH_COLOUR = "#ff9f40"
_REACH_PIXELS = 16
_PIN_TIP = "Orange shows what else your last strokes changed. Click to keep them to their place"


def _peaks(recording: Recording) -> Steps[Array]:
    """``(columns,)``: the largest sample of each stretch of the recording, with a peak of one."""
    columns = even_slices(recording.frames, math.ceil(recording.frames / _COLUMNS))

    def peaks_of(group: slice) -> Array:
        first = columns[group.start].start
        sizes = np.abs(recording.samples[first : columns[group.stop - 1].stop])
        starts = [(column.start - first) * recording.channels for column in columns[group]]
        return np.maximum.reduceat(sizes.ravel(), starts)

    groups = even_slices(len(columns), max(_FRAMES_PER_STEP * len(columns) // recording.frames, 1))
    peaks = np.concatenate((yield from map_in_steps(peaks_of, groups)))
    return np.asarray(peaks / (peaks.max() + TINY))


class Overview(QWidget):
    """The waveform with the playhead and the loop, dimmed where the spectrogram does not reach."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._worker = session.worker()
        self._peaks: Array = np.zeros(1)
        self._waveform: QPixmap | None = None
        self._playhead_x = 0
        self._pressed_x = 0.0
        self._drag: LoopDrag | None = None
        self.setFixedHeight(26)
        self.setMouseTracking(True)
        self.setAccessibleName("Waveform overview")
        self.setToolTip(
            "The original. Click to move the playhead. Drag to loop a stretch, or to move an edge."
        )
        self.setCursor(Qt.CursorShape.IBeamCursor)
        self.pin = QToolButton(self)
        self.pin.setAccessibleName("Keep to its place")
        self.pin.setToolTip(_PIN_TIP)
        self.pin.clicked.connect(session.reach.keep_to_place)
        self.pin.setIcon(icon("pin", _REACH_COLOUR))
        self.pin.setGeometry(AXIS_WIDTH // 2, 0, AXIS_WIDTH // 2 - 1, self.height())
        self.pin.setCursor(Qt.CursorShape.PointingHandCursor)
        self.pin.hide()
        session.reach.changed.connect(self._show_reach)
        session.document.opened.connect(self._measure)
        session.viewport.moved.connect(self.update)
        session.player.changed.connect(self.update)
        session.player.moved.connect(self._follow_playhead)

    def put_in_the_margin(self, button: QToolButton) -> None:
        """Beside the pin. The margin is dark in either theme."""
        button.setParent(self)
        button.setIcon(icon(button.property("picture"), PLOT_TEXT))
        button.setProperty("picture", None)
        button.setGeometry(0, 0, AXIS_WIDTH // 2, self.height())
        button.setCursor(Qt.CursorShape.PointingHandCursor)

    def x_at(self, seconds: float) -> float:
        """The pixel from the left at which a time is drawn."""
        return AXIS_WIDTH + seconds / self._session.viewport.duration * (self.width() - AXIS_WIDTH)

    def _seconds_at(self, x: float) -> float:
        share = (x - AXIS_WIDTH) / max(self.width() - AXIS_WIDTH, 1)
        return min(max(share, 0), 1) * self._session.viewport.duration

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_x = event.position().x()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        session, x = self._session, event.position().x()
        if not event.buttons() & Qt.MouseButton.LeftButton:
            is_on_an_edge = LoopDrag.of_an_edge(session, x, self.x_at)
            shape = Qt.CursorShape
            self.setCursor(shape.SizeHorCursor if is_on_an_edge else shape.IBeamCursor)
            return
        snaps = not event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        pixel_s = self._seconds_at(AXIS_WIDTH + 1)
        if self._drag is None and abs(x - self._pressed_x) > _DRAG_PIXELS:
            start = self._seconds_at(self._pressed_x)
            start = snapped(session, start, pixel_s) if snaps else start
            edge = LoopDrag.of_an_edge(session, self._pressed_x, self.x_at)
            self._drag = edge or LoopDrag(session, start, start)
        if self._drag:
            self._drag.move(self._seconds_at(x), pixel_s, snaps=snaps)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            entries = ["play", "stop", "loop", "zoom_all"]
            self._session.menu_wanted.emit(entries, event.globalPosition().toPoint())
            return
        player = self._session.player
        view = self._session.viewport
        drag, self._drag = self._drag, None
        if drag:
            drag.finish()
            return
        seconds = self._seconds_at(event.position().x())
        loop = player.loop_range
        if loop and not loop[0] <= seconds <= loop[1]:
            player.set_loop(False, loop)
        player.seek(seconds)
        if not view.time[0] <= seconds <= view.time[1]:
            view.scroll(seconds - sum(view.time) / 2)

    def _follow_playhead(self) -> None:
        """In a song, it takes several ticks to move by one pixel."""
        if round(self.x_at(self._session.player.position)) != self._playhead_x:
            self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._waveform = None

    def paintEvent(self, event: QPaintEvent) -> None:
        player = self._session.player
        view = self._session.viewport
        self._waveform = self._waveform or self._draw_waveform()
        self._playhead_x = round(self.x_at(player.position))
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._waveform)
            for hidden in ((0, view.time[0]), (view.time[1], view.duration)):
                painter.fillRect(self._stretch(hidden), faded(PLOT, 0.6))
            self._draw_reach(painter)
            if loop := self._drag.time if self._drag else player.loop_range:
                is_on = bool(self._drag) or player.looping
                draw_loop(painter, self._stretch(loop), self.height(), is_on=is_on)
            painter.fillRect(QRectF(self._playhead_x, 0, 1, self.height()), QColor("white"))

    def _show_reach(self) -> None:
        self.pin.setVisible(bool(self._session.reach.strokes))
        self.update()

    def _draw_reach(self, painter: QPainter) -> None:
        """A bar along the foot for each stretch that changed, as high as the change is large."""
        amounts = self._session.reach.amounts
        edges = np.linspace(AXIS_WIDTH, self.width(), len(amounts) + 1).tolist()
        for column in np.flatnonzero(amounts).tolist():
            height = max(float(amounts[column]) * _REACH_PIXELS, 1)
            width = edges[column + 1] - edges[column]
            bar = QRectF(edges[column], self.height() - height, width, height)
            painter.fillRect(bar, QColor(_REACH_COLOUR))

    def _stretch(self, time: tuple[float, float]) -> QRectF:
        return QRectF(self.x_at(time[0]), 0, self.x_at(time[1]) - self.x_at(time[0]), self.height())

    def _draw_waveform(self) -> QPixmap:
        ratio = self.devicePixelRatioF()
        pixmap = QPixmap(self.size() * ratio)
        pixmap.fill(QColor(PLOT))
        left = round(AXIS_WIDTH * ratio)
        middle = pixmap.height() / 2
        starts = np.linspace(0, len(self._peaks), max(pixmap.width() - left, 1), endpoint=False)
        heights = np.maximum.reduceat(self._peaks, starts.astype(int)) * (middle - 3)
        with QPainter(pixmap) as painter:
            painter.setPen(QColor("#7d9cc4"))
            painter.drawLines(
                [
                    QLineF(x, middle - height, x, middle + height)
                    for x, height in enumerate(heights, left)
                ]
            )
        pixmap.setDevicePixelRatio(ratio)
        return pixmap

    def _measure(self) -> None:
        self._show(np.zeros(1))
        self._worker.start(partial(_peaks, self._session.document.recording), self._show)

    def _show(self, peaks: Array) -> None:
        self._peaks = peaks
        self._waveform = None
        self.update()

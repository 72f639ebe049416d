"""The spectrogram: its pictures, zooming and scrolling, and the readout."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Qt, QTimer
from PySide6.QtGui import QColor, QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from unweave.arrays import Array, padded
from unweave_app.document.viewport import Range
from unweave_app.playback.mixer import Sound
from unweave_app.session import Session
from unweave_app.views.picture import Colour, Picture, Request, draw
from unweave_app.views.plot import Plot, Ticks, frequency_ticks, time_ticks
from unweave_app.wording import clock, note_name

_BACKDROP = (256, 512)
_MOST_PIXELS = (1200, 2400)
_SETTLE_MS = 60


class Spectrogram(Plot):
    """A coarse picture of the whole recording lies under a sharp one of what is in view.

    Zooming only stretches the two, and a new sharp one is drawn once the view has settled.
    """

    def __init__(self, session: Session) -> None:
        super().__init__("Spectrogram")
        self.session, self.view = session, session.viewport
        self.picture: Picture | None = None
        self._backdrop, self._detail = self.add_picture(), self.add_picture()
        self._whole, self._near = session.worker(), session.worker()
        self._content: object = None
        self._top_db: float | None = None
        self._grabbed: QPointF | None = None
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._draw_detail)
        self._playhead = QWidget(self)
        self._playhead.setStyleSheet("background: white")
        self._playhead.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.view.moved.connect(self._move)
        session.player.moved.connect(self._follow)
        session.document.opened.connect(self._clear)
        for signal in (
            self.view.display_changed,
            session.document.changed,
            session.results.changed,
        ):
            signal.connect(self._refresh)

    @property
    def drawing(self) -> bool:
        return self._whole.busy or self._near.busy or self._settle.isActive()

    def x_ticks(self, span: Range, pixels: float) -> Ticks:
        return time_ticks(span, pixels)

    def y_ticks(self, span: Range, pixels: float) -> Ticks:
        return frequency_ticks(self.view.scale, span, pixels)

    def pixel_at(self, seconds: float, hertz: float) -> QPointF:
        return self.to_pixel(seconds, float(self.view.scale.height(hertz)))

    def pixels_at(self, points: Sequence[tuple[float, float]]) -> list[QPointF]:
        seconds, hertz = np.array(points).T
        corner, unit = self.to_pixel(0, 0), self.to_pixel(1, 1) - self.to_pixel(0, 0)
        x, y = (
            corner.x() + unit.x() * seconds,
            corner.y() + unit.y() * self.view.scale.height(hertz),
        )
        return list(map(QPointF, x.tolist(), y.tolist()))

    def levels(self) -> tuple[Array, Array, Array] | None:
        """The seconds of each column of the picture, the hertz of each row, and the decibels."""
        if self.picture is None:
            return None
        request, level_db = self.picture.request, self.picture.level_db
        heights, times = (
            np.linspace(*span, 2 * count + 1)[1::2]
            for span, count in zip((request.heights, request.time), level_db.shape, strict=True)
        )
        return times, request.scale.hertz(heights), level_db

    def point_at(self, pixel: QPointF) -> tuple[float, float]:
        """Seconds and hertz, kept inside the recording."""
        seconds, height = self.from_pixel(pixel)
        hertz = float(self.view.scale.hertz(min(max(height, 0), 1)))
        return round(min(max(seconds, 0), self.view.duration), 4), round(hertz, 2)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.MiddleButton:
            self._grabbed = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grabbed is not None:
            (x0, y0), (x1, y1) = self.from_pixel(self._grabbed), self.from_pixel(event.position())
            self._grabbed = event.position()
            self.view.scroll(x0 - x1, y0 - y1)
        self.session.pointed.emit(self._readout(event.position()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grabbed = None

    def leaveEvent(self, event: QEvent) -> None:
        self.session.pointed.emit("")

    def wheelEvent(self, event: QWheelEvent) -> None:
        seconds, height = self.from_pixel(event.position())
        sideways, notches = event.angleDelta().x() / 120, event.angleDelta().y() / 120
        keys, page = event.modifiers(), self.view.time[1] - self.view.time[0]
        if keys & Qt.KeyboardModifier.ShiftModifier or abs(sideways) > abs(notches):
            self.view.scroll(-0.1 * page * (sideways or notches))
        elif (
            keys & Qt.KeyboardModifier.ControlModifier or event.position().x() < self.area().left()
        ):
            self.view.zoom_frequency(1.25**notches, height)
        else:
            self.view.zoom(1.25**notches, seconds)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if "_playhead" in vars(self):  # pyqtgraph resizes while it is being built
            self._move()

    def _readout(self, pixel: QPointF) -> str:
        if not self.area().contains(pixel):
            return ""
        seconds, hertz = self.point_at(pixel)
        level = self.picture.level_at(*self.from_pixel(pixel)) if self.picture else None
        words = [clock(seconds, 2), f"{hertz:.0f} Hz", note_name(hertz)]
        return "   ".join(words + ([] if level is None else [f"{level:.0f} dB"]))

    def _colours(self) -> dict[int, Colour | None]:
        """The stems to show. None at all means the mixture."""
        state, take, display = (
            self.session.document.state,
            self.session.results.heard,
            self.view.display,
        )
        if take is None:
            return {}
        inks = {
            i: QColor(s.colour or "") for i, s in zip(state.ids, state.project.sources, strict=True)
        }
        rgb = {i: (ink.red(), ink.green(), ink.blue()) for i, ink in inks.items()}
        alone = [i for i in take.state.ids if i == display.stem]
        return {i: rgb.get(i) for i in alone or (take.leaves if display.tinted else ())}

    def _request(self, time: Range, heights: Range, size: tuple[int, int]) -> Request:
        recording, take, view = (
            self.session.document.recording,
            self.session.results.heard,
            self.view,
        )
        layers: list[tuple[Sound, Colour | None]] = [(partial(padded, recording.samples), None)]
        if take and (colours := self._colours()):
            layers = [(partial(take.read, i), colour) for i, colour in colours.items()]
        rate = recording.sample_rate
        return Request(layers, rate, time, heights, view.scale, view.display, size, self._top_db)

    def _clear(self) -> None:
        self.picture = self._top_db = self._content = None
        self._near.cancel()
        self._backdrop.clear()
        self._detail.clear()

    def _refresh(self) -> None:
        colours, document = self._colours(), self.session.document
        content = (
            document.recording,
            colours and self.session.results.heard,
            colours,
            self.view.display,
            self.view.scale,
        )
        if content != self._content and document.is_open:
            self._content = content
            self._draw_detail()
            request = self._request((0, self.view.duration), (0, 1), _BACKDROP)
            self._whole.start(partial(draw, request), self._show_backdrop)

    def _show_backdrop(self, picture: Picture) -> None:
        self._backdrop.place(picture.pixels, picture.request.time, picture.request.heights)
        if self._top_db is None:
            self._top_db = picture.top_db
            self._draw_detail()

    def _draw_detail(self) -> None:
        if self._top_db is not None:
            size = self.area().size() * self.devicePixelRatioF()
            rows, columns = map(
                min, (max(2, round(size.height())), max(2, round(size.width()))), _MOST_PIXELS
            )
            request = self._request(self.view.time, self.view.heights, (rows, columns))
            self._near.start(partial(draw, request), self._show_detail)

    def _show_detail(self, picture: Picture) -> None:
        self.picture = picture
        self._detail.place(picture.pixels, picture.request.time, picture.request.heights)

    def _move(self) -> None:
        self.show_range(self.view.time, self.view.heights)
        self._place_playhead()
        self._settle.start()

    def _follow(self) -> None:
        """Turn the page when the playhead runs off it."""
        player, (start, stop) = self.session.player, self.view.time
        if player.playing and self._playhead.isVisible() and not start <= player.position <= stop:
            self.view.scroll(player.position - start - 0.02 * (stop - start))
        self._place_playhead()

    def _place_playhead(self) -> None:
        area, x = self.area(), self.to_pixel(self.session.player.position, 0).x()
        self._playhead.setGeometry(round(x), round(area.top()), 1, round(area.height()))
        self._playhead.setVisible(area.left() <= x <= area.right())

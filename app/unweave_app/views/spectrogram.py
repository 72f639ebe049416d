"""The spectrogram: its pictures, zooming and scrolling, and the readout."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Qt, QTimer
from PySide6.QtGui import QColor, QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from unweave.arrays import Array
from unweave.project import Source
from unweave_app.document.viewport import Range
from unweave_app.playback.mixer import Sound
from unweave_app.session import Session
from unweave_app.views.picture import Colour, Picture, Request, draw
from unweave_app.views.plot import WHEEL_NOTCH, Plot, Ticks, frequency_ticks, time_ticks
from unweave_app.wording import clock, note_name

_BACKDROP_SIZE = (256, 512)
"""Rows and columns of the coarse picture."""
_MOST_ROWS = 1200
_MOST_COLUMNS = 2400
_SETTLE_MS = 60
"""How long the view must rest before it is drawn sharply."""
_ZOOM_PER_NOTCH = 1.25
_PAGES_PER_NOTCH = 0.1
_PLAYHEAD_MARGIN = 0.02
"""The share of a newly turned page that lies before the playhead."""


class Spectrogram(Plot):
    """A coarse picture of the whole recording lies under a sharp one of what is in view.

    Zooming only stretches the two, and a new sharp one is drawn once the view has settled.
    """

    def __init__(self, session: Session) -> None:
        super().__init__("Spectrogram", x_side="top")
        self.session = session
        self.view = session.viewport
        self.picture: Picture | None = None
        self._backdrop = self.add_picture()
        self._detail = self.add_picture()
        self._backdrop_worker = session.worker()
        self._detail_worker = session.worker()
        self._content: object = None
        """What the pictures were last asked to show."""
        self._is_backdrop_due = False
        self._top_db: float | None = None
        """The brightest level, kept for the whole recording so that all pictures compare."""
        self._grabbed: QPointF | None = None
        """Where the mouse last was, while its middle button drags the view."""
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._draw_detail)
        session.giving_way.began.connect(self._give_way)
        self._playhead = QWidget(self)
        self._playhead.setStyleSheet("background: white")
        self._playhead.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.view.moved.connect(self._move)
        session.player.moved.connect(self._follow)
        session.document.opened.connect(self._clear)
        for signal in (
            self.view.display_changed,
            session.player.changed,
            session.giving_way.ended,
        ):
            signal.connect(self._refresh)

    @property
    def drawing(self) -> bool:
        """Whether a picture is still to come."""
        is_waiting = self._settle.isActive() or self.session.giving_way.is_on
        return is_waiting or self._backdrop_worker.busy or self._detail_worker.busy

    def x_ticks(self, span: Range, pixels: float) -> Ticks:
        return time_ticks(span, pixels)

    def y_ticks(self, span: Range, pixels: float) -> Ticks:
        return frequency_ticks(self.view.scale, span, pixels)

    def pixel_at(self, seconds: float, hertz: float) -> QPointF:
        return self.to_pixel(seconds, float(self.view.scale.height(hertz)))

    def pixels_at(self, points: Sequence[tuple[float, float]]) -> list[QPointF]:
        """The pixels of many points in seconds and hertz."""
        seconds, hertz = np.array(points).T
        origin = self.to_pixel(0, 0)
        unit = self.to_pixel(1, 1) - origin
        x = origin.x() + unit.x() * seconds
        y = origin.y() + unit.y() * self.view.scale.height(hertz)
        return list(map(QPointF, x.tolist(), y.tolist()))

    def levels(self) -> tuple[Array, Array, Array] | None:
        """The seconds of each column of the picture, the hertz of each row, and the decibels."""
        if self.picture is None:
            return None
        request = self.picture.request
        rows, columns = self.picture.level_db.shape
        times = _centres(request.time, columns)
        hertz = request.scale.hertz(_centres(request.heights, rows))
        return times, hertz, self.picture.level_db

    def point_at(self, pixel: QPointF) -> tuple[float, float]:
        """The seconds and hertz at a pixel, kept inside the recording."""
        seconds, height = self.from_pixel(pixel)
        hertz = float(self.view.scale.hertz(min(max(height, 0), 1)))
        return round(min(max(seconds, 0), self.view.duration), 4), round(hertz, 2)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.MiddleButton:
            self._grabbed = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grabbed is not None:
            old_seconds, old_height = self.from_pixel(self._grabbed)
            seconds, height = self.from_pixel(event.position())
            self._grabbed = event.position()
            self.view.scroll(old_seconds - seconds, old_height - height)
        self.session.pointed.emit(self._readout(event.position()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grabbed = None

    def leaveEvent(self, event: QEvent) -> None:
        self.session.pointed.emit("")

    def wheelEvent(self, event: QWheelEvent) -> None:
        seconds, height = self.from_pixel(event.position())
        sideways = event.angleDelta().x() / WHEEL_NOTCH
        notches = event.angleDelta().y() / WHEEL_NOTCH
        keys = event.modifiers()
        on_frequency_axis = event.position().x() < self.area().left()
        if keys & Qt.KeyboardModifier.ShiftModifier or abs(sideways) > abs(notches):
            start, stop = self.view.time
            self.view.scroll(-_PAGES_PER_NOTCH * (stop - start) * (sideways or notches))
        elif keys & Qt.KeyboardModifier.ControlModifier or on_frequency_axis:
            self.view.zoom_frequency(_ZOOM_PER_NOTCH**notches, height)
        else:
            self.view.zoom(_ZOOM_PER_NOTCH**notches, seconds)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if "_playhead" in vars(self):  # pyqtgraph resizes while it is being built
            self._move()

    def _readout(self, pixel: QPointF) -> str:
        """The time, frequency, note and level at a pixel, in words."""
        if not self.area().contains(pixel):
            return ""
        seconds, hertz = self.point_at(pixel)
        level = self.picture.level_at(*self.from_pixel(pixel)) if self.picture else None
        words = [clock(seconds, 2), f"{hertz:.0f} Hz", note_name(hertz)]
        if level is not None:
            words.append(f"{level:.0f} dB")
        return "   ".join(words)

    def _colours(self) -> dict[int, Colour | None]:
        """The colour of each stem that is heard, by its source's id. A stem whose source has been
        deleted has none."""
        sources = self.session.document.state.sources_by_id() if self.view.display.tinted else {}
        return {
            source_id: _rgb(sources[source_id]) if source_id in sources else None
            for source_id in self.session.listening.audible
        }

    def _outlined(self) -> dict[int, Colour]:
        """The colour of each stem that is muted, by its source's id."""
        listening = self.session.listening
        if not (listening.stems and self.view.display.outlined) or self.session.removals.is_alone:
            return {}
        sources = self.session.document.state.sources_by_id()
        unheard = sources.keys() & set(listening.stems.leaves) - set(listening.audible)
        return {key: _rgb(sources[key]) for key in sorted(unheard) if sources[key].mix.mute}

    def _request(self, time: Range, heights: Range, size: tuple[int, int]) -> Request:
        recording = self.session.document.recording
        stems = self.session.listening.stems
        layers: list[tuple[Sound, Colour | None]] = [(self.session.listening.sound(), None)]
        if self.session.removals.is_alone:
            layers = [(self.session.removals.removed, None)]
        elif stems and any((colours := self._colours()).values()):
            layers = [(partial(stems.read, key), colour) for key, colour in colours.items()]
        outlined = self._outlined() if size != _BACKDROP_SIZE else {}
        return Request(
            layers=layers,
            sample_rate=recording.sample_rate,
            time=time,
            heights=heights,
            scale=self.view.scale,
            display=self.view.display,
            size=size,
            top_db=self._top_db,
            outlines=[(partial(stems.read, k), c) for k, c in outlined.items()] if stems else (),
        )

    def _clear(self) -> None:
        self.picture = None
        self._top_db = None
        self._content = None
        self._detail_worker.cancel()
        self._backdrop.clear()
        self._detail.clear()

    def _give_way(self) -> None:
        self._backdrop_worker.cancel()
        self._detail_worker.cancel()
        self._content = None

    def _refresh(self) -> None:
        if self.session.giving_way.is_on:
            return
        colours = self._colours()
        document = self.session.document
        removals = self.session.removals
        content = (
            document.recording,
            removals.stems if removals.is_alone else self.session.listening.stems,
            removals.is_alone,
            colours,
            self._outlined(),
            self.view.display,
            self.view.scale,
        )
        if content != self._content and document.is_open:
            self._content = content
            self._backdrop_worker.cancel()
            self._is_backdrop_due = True
            if self._top_db is None:
                self._draw_backdrop()
            else:
                self._draw_detail()

    def _draw_backdrop(self) -> None:
        """The first sets the brightness. Later ones wait for the sharp picture that hides them."""
        self._is_backdrop_due = False
        request = self._request((0, self.view.duration), (0, 1), _BACKDROP_SIZE)
        self._backdrop_worker.start(partial(draw, request), self._show_backdrop)

    def _show_backdrop(self, picture: Picture) -> None:
        self._backdrop.place(picture.pixels, picture.request.time, picture.request.heights)
        if self._top_db is None:
            self._top_db = picture.top_db
            self._draw_detail()

    def _draw_detail(self) -> None:
        if self._top_db is not None:
            size = self.area().size() * self.devicePixelRatioF()
            rows = min(max(2, round(size.height())), _MOST_ROWS)
            columns = min(max(2, round(size.width())), _MOST_COLUMNS)
            request = self._request(self.view.time, self.view.heights, (rows, columns))
            self._detail_worker.start(partial(draw, request), self._show_detail)

    def _show_detail(self, picture: Picture) -> None:
        self.picture = picture
        self._detail.place(picture.pixels, picture.request.time, picture.request.heights)
        if self._is_backdrop_due:
            self._draw_backdrop()

    def _move(self) -> None:
        self.show_range(self.view.time, self.view.heights)
        self._place_playhead()
        self._settle.start()

    def _follow(self) -> None:
        """Turn the page when the playhead runs off it."""
        player = self.session.player
        start, stop = self.view.time
        if player.playing and self._playhead.isVisible() and not start <= player.position <= stop:
            self.view.scroll(player.position - start - _PLAYHEAD_MARGIN * (stop - start))
        self._place_playhead()

    def _place_playhead(self) -> None:
        area = self.area()
        x = self.to_pixel(self.session.player.position, 0).x()
        self._playhead.setGeometry(round(x), round(area.top()), 1, round(area.height()))
        self._playhead.setVisible(area.left() <= x <= area.right())


def _rgb(source: Source) -> Colour:
    colour = QColor(source.colour or "")
    return colour.red(), colour.green(), colour.blue()


def _centres(span: Range, count: int) -> Array:
    """``(count,)``: the middles of so many equal pieces of a span."""
    return np.linspace(*span, 2 * count + 1)[1::2]

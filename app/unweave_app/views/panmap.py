"""The pan map: click a ridge to put a source there, and drag its marker to move it."""

import time
from functools import partial

import numpy as np
import pyqtgraph
from msgspec.structs import replace
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen, QPolygonF, QWheelEvent

from unweave.errors import UnweaveError
from unweave.project import Position
from unweave_app.document.viewport import Range, Scale
from unweave_app.playback.spotlight import spotlight
from unweave_app.session import Session
from unweave_app.theme import PLOT, PLOT_TEXT, faded
from unweave_app.views.pan_picture import PanPicture, draw_pans
from unweave_app.views.plot import Plot, Ticks, frequency_ticks, round_steps
from unweave_app.wording import pan_name

_GRAB_PIXELS = 7
_CLICK_S = 0.3
_TOP = 1.42
"""The map fills the heights from 0 to 1; the profile and the markers' names stand above it."""
_INKS = [PLOT, "#1d3157", "#4a78b8", "#b7d3f0", "#ffffff"]


class PanMap(Plot):
    def __init__(self, session: Session) -> None:
        super().__init__("Pan map", axis_width=36)
        self.session, self.document = session, session.document
        self.picture: PanPicture | None = None
        self.by_delay = False
        self._image, self._worker = self.add_picture(), session.worker()
        self._content: object = None
        self._hover: Position | None = None
        self._held: tuple[int, Position] | None = None
        self._pressed, self._pressed_at = QPointF(), 0.0
        self._heard: Position | None = None
        """The place that this press has played, even if playback has ended since."""
        session.results.changed.connect(self.redraw)
        self.setMinimumSize(260, 220)
        self.show_range((-1.07, 1.07), (0, _TOP))
        self.document.changed.connect(self._refresh)
        session.viewport.selection_changed.connect(self._refresh)

    def x_ticks(self, span: Range, pixels: float) -> Ticks:
        return [(-1, "L"), (-0.5, "50"), (0, "Centre"), (0.5, "50"), (1, "R")]

    def y_ticks(self, span: Range, pixels: float) -> Ticks:
        if self.picture is None:
            return []
        if self.by_delay:
            most = float(self.picture.delays_ms[-1])
            return [
                (self._height(ms), f"{ms:g}") for ms in round_steps((-most, most), pixels, 45)[1]
            ]
        ticks = frequency_ticks(Scale(self.picture.top_hz), (0, 1), pixels / _TOP)
        return [(height, label) for height, label in ticks if height <= 1]

    def show_delays(self, on: bool) -> None:
        self.by_delay = on
        self._show(self.picture)

    def marker_at(self, pixel: QPointF) -> int | None:
        placed = {n: s.position for n, s in enumerate(self.document.project.sources) if s.position}
        distances = {n: -9.0 for n, flag in self._flags(placed).items() if flag.contains(pixel)}
        for index, source in enumerate(self.document.project.sources):
            if source.position:
                offset = self.pixel_of(source.position) - pixel
                beside = (
                    self.by_delay
                    and self.from_pixel(pixel)[1] <= 1
                    and abs(offset.y()) > 2 * _GRAB_PIXELS
                )
                if abs(offset.x()) <= _GRAB_PIXELS and not beside:
                    distances.setdefault(
                        index, abs(offset.x()) - 3 * (index == self.document.selected)
                    )
        return min(distances, key=lambda index: distances[index], default=None)

    def pixel_of(self, position: Position) -> QPointF:
        return self.to_pixel(
            position.pan, self._height(position.delay_ms) if self.by_delay else 0.5
        )

    def position_at(self, pixel: QPointF, *, snapped: bool = True) -> Position:
        assert self.picture
        x, y = self.from_pixel(pixel)
        pan = min(max(x, -1.0), 1.0)
        delay = (
            float((2 * max(y, 0) - 1) * self.picture.delays_ms[-1])
            if self.by_delay and y <= 1
            else None
        )
        return (
            self.picture.ridge_near(pan, delay)
            if snapped
            else Position(round(pan, 3), round(delay or 0, 3))
        )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or self.picture is None:
            return
        self._pressed, index = event.position(), self.marker_at(event.position())
        if index is not None:
            self.document.select(index)
            position = self._position(index)
            assert position
            self._held = (index, position)
        elif self.area().contains(event.position()):
            self._pressed_at = time.monotonic()
        self._listen(self._held[1] if self._held else self.position_at(event.position()))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if (index := self.marker_at(event.position())) is not None and (
            old := self._position(index)
        ):
            self.document.edit_source(
                "Lock position", index, position=replace(old, locked=not old.locked)
            )

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.picture is None:
            return
        pixel, free = event.position(), bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        position = self.position_at(pixel, snapped=not free)
        over = self._held is not None or self.marker_at(pixel) is not None
        if self._held and (pixel - self._pressed).manhattanLength() > 2:
            index, old = self._held
            self._pressed = QPointF(-99, -99)
            delay = old.delay_ms if free and not self.by_delay else position.delay_ms
            inverted = old.inverted if free else position.inverted
            self._held = (index, replace(old, pan=position.pan, delay_ms=delay, inverted=inverted))
        self._hover = None if over else position
        if self._held or self._pressed_at:
            self._listen(self._held[1] if self._held else position)
        self.viewport().setCursor(
            Qt.CursorShape.SizeHorCursor if over else Qt.CursorShape.PointingHandCursor
        )
        delay_text = f"   {position.delay_ms:+.2f} ms" if position.delay_ms else ""
        self.session.pointed.emit(f"pan {pan_name(position.pan)}{delay_text}")
        self.redraw()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """A press adds a source, unless it was a long one that played its place."""
        if event.button() != Qt.MouseButton.LeftButton:
            return
        held = self._held
        listened = self._heard is not None and time.monotonic() - self._pressed_at >= _CLICK_S
        clicked = bool(self._pressed_at) and not listened
        self.abandon()
        if held:
            self.document.edit_source("Move source", held[0], position=held[1])
        elif clicked and self.picture:
            try:
                self.document.add_source(position=self.position_at(event.position()))
            except UnweaveError as error:
                self.session.messages.error(str(error))

    def abandon(self) -> bool:
        """Drop the press in progress, if there is one."""
        pressed, self._held, self._pressed_at = bool(self._held or self._pressed_at), None, 0.0
        self._listen(None)
        self.redraw()
        return pressed

    def _position(self, index: int) -> Position | None:
        return self.document.project.sources[index].position

    def _listen(self, spot: Position | None) -> None:
        player, project = self.session.player, self.document.project
        if spot != self._heard and (player.playing or spot is None):
            self._heard, held = spot, self._held[0] if self._held else None
            others = [s.position for n, s in enumerate(project.sources) if s.position and n != held]
            recording, pair = self.document.recording, project.settings.pair_indices
            player.audition(spotlight(recording, pair, spot, others) if spot else None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if (index := self.marker_at(event.position())) is not None and (
            old := self._position(index)
        ):
            width = round(min(max(old.width + 0.02 * event.angleDelta().y() / 120, 0), 2), 3)
            self.document.edit_source(
                "Change width", index, gesture=(index, "width"), position=replace(old, width=width)
            )

    def leaveEvent(self, event: QEvent) -> None:
        self._hover = None
        self.session.pointed.emit("")
        self.redraw()

    def overlay(self, painter: QPainter) -> None:
        if self.picture is None:
            mono = self.document.is_open and self.document.recording.channels == 1
            painter.setPen(QColor(PLOT_TEXT))
            words = "This recording is mono,\nso it has no pan map." if mono else "Mapping…"
            painter.drawText(self.area(), Qt.AlignmentFlag.AlignCenter, words)
            return
        heights = 1.01 + 0.24 * np.sqrt(self.picture.profile)
        outline = self.to_pixels(zip(self.picture.pans.tolist(), heights.tolist(), strict=True))
        painter.setPen(QPen(QColor("#b7d3f0"), 1))
        painter.setBrush(faded("#4a78b8", 0.55))
        painter.drawPolygon(QPolygonF([self.to_pixel(-1, 1.01), *outline, self.to_pixel(1, 1.01)]))
        self._draw_spreads(painter)
        if self._hover:
            painter.setPen(QPen(faded("white", 0.7), 1, Qt.PenStyle.DashLine))
            painter.drawLine(
                self.to_pixel(self._hover.pan, 0), self.to_pixel(self._hover.pan, 1.26)
            )
        sources = self.document.project.sources
        placed = {i: source.position for i, source in enumerate(sources) if source.position}
        placed |= dict([self._held] if self._held else [])
        flags = self._flags(placed)
        for index in sorted(placed, key=lambda i: i == self.document.selected):
            self._draw_marker(painter, index, placed[index], flags[index])

    def _flags(self, placed: dict[int, Position]) -> dict[int, QRectF]:
        """Where the names go: in two rows, and pushed aside where they would cover each other."""
        metrics, area, sources = self.fontMetrics(), self.area(), self.document.project.sources
        order, flags = sorted(placed, key=lambda index: placed[index].pan), {}
        for row in range(2):
            edge, top = 2.0, area.top() + 3 + row * (metrics.height() + 3)
            for index in order[row::2]:
                width = min(metrics.horizontalAdvance(sources[index].name), 80) + 10
                left = max(self.pixel_of(placed[index]).x() - width / 2, edge)
                flags[index], edge = (
                    QRectF(left, top, width, metrics.height() + 1),
                    left + width + 2,
                )
            edge = area.right() - 2
            for index in reversed(order[row::2]):
                flags[index].moveRight(min(flags[index].right(), edge))
                edge = flags[index].left() - 2
        return flags

    def _draw_spreads(self, painter: QPainter) -> None:
        """What the last fit learned, as a curve for each source over the profile."""
        take, state = self.session.results.take, self.document.state
        colours = {
            i: source.colour or ""
            for i, source in zip(state.ids, state.project.sources, strict=True)
        }
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for index, spread in take.separation.spreads.items() if take else ():
            if take and take.state.ids[index] in colours and spread.any():
                painter.setPen(QPen(QColor(colours[take.state.ids[index]]), 1.2))
                points = zip(np.linspace(-1, 1, len(spread)).tolist(), spread.tolist(), strict=True)
                painter.drawPolyline(
                    self.to_pixels((pan, 1.01 + 0.2 * y) for pan, y in points if y > 0.01)
                )

    def _draw_marker(self, painter: QPainter, index: int, position: Position, flag: QRectF) -> None:
        source, area = self.document.project.sources[index], self.area()
        colour, chosen, spot = (
            QColor(source.colour or ""),
            index == self.document.selected,
            self.pixel_of(position),
        )
        name = self.fontMetrics().elidedText(source.name, Qt.TextElideMode.ElideRight, 82)
        if position.width:
            left, right = (
                self.to_pixel(position.pan + side * position.width, side / 2 + 0.5)
                for side in (-1, 1)
            )
            painter.fillRect(QRectF(left, right).normalized() & area, faded(colour, 0.2))
        style = Qt.PenStyle.SolidLine if position.locked else Qt.PenStyle.DashLine
        painter.setPen(QPen(colour, 2 if chosen else 1.2, style))
        painter.drawLine(QPointF(spot.x(), flag.bottom()), QPointF(spot.x(), area.bottom()))
        painter.setPen(QPen(QColor("white" if chosen else PLOT), 1.2))
        painter.setBrush(colour)
        painter.drawRoundedRect(flag, 4, 4)
        if self.by_delay:
            painter.drawEllipse(spot, 5, 5)
        painter.setPen(QColor("black" if colour.lightnessF() > 0.35 else "white"))
        painter.drawText(flag, Qt.AlignmentFlag.AlignCenter, name)

    def _height(self, delay_ms: float) -> float:
        most = float(self.picture.delays_ms[-1]) if self.picture else 1.0
        return min(max((delay_ms / most + 1) / 2, 0), 1)

    def _refresh(self) -> None:
        recording, pair = self.document.recording, self.document.project.settings.pair_indices
        content = (recording, pair, self.session.viewport.selection)
        self._held = None if self._held and self._held[0] != self.document.selected else self._held
        if content != self._content:
            if not isinstance(self._content, tuple) or self._content[0] is not recording:
                self._worker.cancel()
                self._show(None)
            self._content = content
            if recording.channels > max(pair):
                self._worker.start(partial(draw_pans, *content), self._show)
        self.redraw()

    def _show(self, picture: PanPicture | None) -> None:
        self.picture = picture
        self._image.setVisible(picture is not None)
        if picture:
            values = np.abs(picture.by_delay) ** 0.5 if self.by_delay else picture.by_frequency**0.6
            table = pyqtgraph.ColorMap(None, _INKS).getLookupTable(nPts=256)
            self._image.place((values * 255).astype(np.uint8), (-1.005, 1.005), (0, 1), lut=table)
        self.show_range((-1.07, 1.07), (0, _TOP))

"""The pan map: click a ridge to put a source there, and drag its marker to move it."""

import time
from dataclasses import dataclass
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPen, QWheelEvent

from unweave.project import Position
from unweave_app.document.messages import Offer
from unweave_app.document.paths import moved_to, place_source
from unweave_app.playback.spotlight import spotlight
from unweave_app.session import Session
from unweave_app.theme import faded
from unweave_app.views.pan_markers import Markers
from unweave_app.views.pan_plot import PanPlot
from unweave_app.views.plot import WHEEL_NOTCH
from unweave_app.wording import pan_name

_CLICK_S = 0.3
"""A press that plays its place for so long was meant for listening, and adds no source."""
_TREMBLE_PIXELS = 2
"""A press on a marker may move so far and still only select it."""
_WIDTH_PER_NOTCH = 0.02
_MOST_WIDTH = 2
_HOVER_TOP = 1.26
"""The line under the mouse ends just above the profile's peak."""


@dataclass
class _Drag:
    """A marker that is held. The project learns of its new position when it is let go."""

    index: int
    position: Position
    start: QPointF
    has_moved: bool = False


class PanMap(PanPlot):
    """The plot with the sources' markers on it, and what the mouse does there."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._hover: Position | None = None
        self._drag: _Drag | None = None
        self._pressed_at = 0.0
        """When a press that missed the markers began, or 0 while there is none."""
        self._heard: Position | None = None
        """The place that this press has played, even if playback has ended since."""

    def marker_at(self, pixel: QPointF) -> int | None:
        """The index of the source whose marker a press at this pixel would grab."""
        return Markers(self, self.session.channels.positions()).at(pixel)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or self.picture is None:
            return
        pixel = event.position()
        index = self.marker_at(pixel)
        if index is not None:
            self.document.select(index)
            self._drag = _Drag(index, self.session.channels.positions()[index], start=pixel)
        elif self.area().contains(pixel):
            self._pressed_at = time.monotonic()
        self._listen(self._drag.position if self._drag else self.position_at(pixel))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        index = self.marker_at(event.position())
        if index is not None and event.button() == Qt.MouseButton.LeftButton:
            self._toggle_lock(index)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.picture is None:
            return
        pixel = event.position()
        snapped = not event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        position = self.position_at(pixel, snapped=snapped)
        if self._drag:
            self._move_marker(self._drag, pixel, position, snapped=snapped)
            self._listen(self._drag.position)
        elif self._pressed_at:
            self._listen(position)
        if self._drag or self.marker_at(pixel) is not None:
            self._hover = None
            self.viewport().setCursor(Qt.CursorShape.SizeHorCursor)
        else:
            self._hover = position
            self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.session.pointed.emit(_readout(position))
        self.redraw()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """A press adds a source, unless it was a long one that played its place."""
        if event.button() == Qt.MouseButton.RightButton and self.picture:
            menu = self._menu_at(event.position())
            self.session.menu_wanted.emit(menu, event.globalPosition().toPoint())
        if event.button() != Qt.MouseButton.LeftButton:
            return
        drag = self._drag
        listened = self._heard is not None and time.monotonic() - self._pressed_at >= _CLICK_S
        clicked = bool(self._pressed_at) and not listened
        self.abandon()
        if drag:
            self.session.channels.move("Move source", drag.index, drag.position)
        elif clicked and self.picture:
            self._place(self.position_at(event.position()))

    def _place(self, position: Position) -> None:
        place_source(self.document, self.session.channels, self.session.messages, position)

    def _menu_at(self, pixel: QPointF) -> list[str | Offer]:
        index = self.marker_at(pixel)
        if index is None:
            return [
                Offer("Add a Source Here", partial(self._place, self.position_at(pixel))),
                "find",
            ]
        self.document.select(index)
        title = (
            "Unlock Its Place"
            if self.session.channels.positions()[index].locked
            else "Lock Its Place"
        )
        return [Offer(title, partial(self._toggle_lock, index)), "solo", "rename", "delete_source"]

    def _toggle_lock(self, index: int) -> None:
        position = self.session.channels.positions()[index]
        position = replace(position, locked=not position.locked)
        self.session.channels.move("Lock position", index, position)

    def abandon(self) -> bool:
        """Drop the press in progress, and return whether there was one."""
        was_pressed = bool(self._drag or self._pressed_at)
        self._drag = None
        self._pressed_at = 0.0
        self._listen(None)
        self.redraw()
        return was_pressed

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    def wheelEvent(self, event: QWheelEvent) -> None:
        index = self.marker_at(event.position())
        if index is None:
            return
        position = self.session.channels.positions()[index]
        width = position.width + _WIDTH_PER_NOTCH * event.angleDelta().y() / WHEEL_NOTCH
        position = replace(position, width=round(min(max(width, 0), _MOST_WIDTH), 3))
        self.session.channels.move("Change width", index, position, gesture=(index, "width"))

    def leaveEvent(self, event: QEvent) -> None:
        self._hover = None
        self.session.pointed.emit("")
        self.redraw()

    def overlay(self, painter: QPainter) -> None:
        super().overlay(painter)
        if self.picture is None:
            return
        if self._hover:
            pan = self._hover.pan
            painter.setPen(QPen(faded("white", 0.7), 1, Qt.PenStyle.DashLine))
            painter.drawLine(self.to_pixel(pan, 0), self.to_pixel(pan, _HOVER_TOP))
        positions = self.session.channels.positions()
        if self._drag:
            positions[self._drag.index] = self._drag.position
        Markers(self, positions).draw(painter)

    def _move_marker(self, drag: _Drag, pixel: QPointF, target: Position, *, snapped: bool) -> None:
        """Take the marker to ``target``. Without snapping, what the map does not show stays."""
        if (pixel - drag.start).manhattanLength() > _TREMBLE_PIXELS:
            drag.has_moved = True
        if drag.has_moved:
            old = drag.position
            delay_ms = target.delay_ms if snapped or self.by_delay else old.delay_ms
            inverted = target.inverted if snapped else old.inverted
            drag.position = replace(moved_to(old, target.pan), delay_ms=delay_ms, inverted=inverted)

    def _listen(self, spot: Position | None) -> None:
        """While playing, let only one place be heard; with None, everything again."""
        player = self.session.player
        stereo = self.session.channels.stereo
        if spot == self._heard:
            return
        if spot is None:
            self._heard = None
            player.audition(None)
        elif player.playing and stereo:
            self._heard = spot
            others = self.session.channels.positions()
            if self._drag:
                others.pop(self._drag.index, None)
            pair = self.document.project.settings.pair_indices
            player.audition(spotlight(stereo, pair, spot, list(others.values())))

    def _refresh(self) -> None:
        if self._drag and self._drag.index != self.document.selected:
            self._drag = None
        super()._refresh()


def _readout(position: Position) -> str:
    text = f"pan {pan_name(position.pan)}"
    if position.delay_ms:
        text += f"   {position.delay_ms:+.2f} ms"
    return text

"""The spectrogram as something to paint on: the marks on top of it, and the tool in hand."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QCursor, QFocusEvent, QKeyEvent, QMouseEvent, QPainter

from unweave.errors import UnweaveError
from unweave_app.document.messages import Offer
from unweave_app.document.viewport import Range
from unweave_app.session import Session
from unweave_app.theme import PLOT, faded
from unweave_app.tools import TOOLS
from unweave_app.tools.base import MarkTool, Tool
from unweave_app.tools.loop_edges import draw_loop
from unweave_app.tools.notes import NotesTool, note_at
from unweave_app.tools.ruler import RulerTool, loop_edge_at
from unweave_app.tools.select import smallest_mark_at
from unweave_app.tools.shapes import draw_frame, draw_offer, outline
from unweave_app.views.guide_layer import GuideLayer
from unweave_app.views.notes import draw_keyboard, draw_pointed
from unweave_app.views.plot import Ticks
from unweave_app.views.removals import draw_removals
from unweave_app.views.spectrogram import Spectrogram

if TYPE_CHECKING:
    from unweave.events import Note

_CLICK_PIXELS = 5
_BEYOND_PIXELS = 20
"""An edge of the loop that is out of view is drawn so far out."""
_PAGES_PER_KEY: dict[int, float] = {
    Qt.Key.Key_Left: -0.1,
    Qt.Key.Key_Right: 0.1,
    Qt.Key.Key_PageUp: -0.9,
    Qt.Key.Key_PageDown: 0.9,
}


class Canvas(Spectrogram):
    """Gives each press of the mouse to a new instance of the tool in hand, until its release."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._gesture: Tool | None = None
        self._tool = TOOLS[session.pen.state.tool]
        self._right_press: QPointF | None = None
        """Where the right button went down, as long as that may still be a click."""
        self._is_second_click = False
        self._guides = GuideLayer(self)
        session.pen.changed.connect(self._take_tool)
        session.document.changed.connect(self.redraw)
        session.player.changed.connect(self.redraw)
        session.similar.changed.connect(self.redraw)
        session.wand.changed.connect(self.redraw)
        session.pitches.changed.connect(self.redraw)
        session.notes.changed.connect(lambda: self.show_range(self.view.time, self.view.heights))
        session.notes.pointed.connect(self.redraw)
        session.notes.chose.connect(self.redraw)
        session.document.opened.connect(self.abandon)
        session.viewport.selection_changed.connect(self.redraw)
        self._take_tool()

    @property
    def drawing(self) -> bool:
        return super().drawing or self._guides.is_drawing

    def abandon(self) -> bool:
        """Drop the gesture in progress, and return whether there was one."""
        had_gesture = self._gesture is not None
        self._gesture = None
        self.session.results.set_painting(False)
        self.redraw()
        return had_gesture

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        if event.button() == Qt.MouseButton.MiddleButton:
            return
        pixel = event.position()
        is_right = event.button() == Qt.MouseButton.RightButton
        self._is_second_click = False
        self._right_press = pixel if is_right else None
        tool: type[Tool] | None = None
        if self.area().contains(pixel):
            tool = self._tool
        elif pixel.y() < self.area().top():
            tool = RulerTool
        if tool and (tool.takes_the_right_button or not is_right):
            keys = event.modifiers()
            opposite = is_right or bool(keys & Qt.KeyboardModifier.ControlModifier)
            shift = bool(keys & Qt.KeyboardModifier.ShiftModifier)
            self._gesture = tool(self, pixel, opposite=opposite, shift=shift)
            self.session.results.set_painting(isinstance(self._gesture, MarkTool))
            self.redraw()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Its first click has done the work, so the second counts only if it becomes a drag."""
        self.mousePressEvent(event)
        self._is_second_click = True

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        pixel = event.position()
        is_over = self.session.document.is_open and self.area().contains(pixel)
        self._tool.hover(self.session, self.point_at(pixel) if is_over else None)
        self.session.notes.hover(
            note_at(self, pixel) if is_over and self._tool is NotesTool else None
        )
        if not self._gesture:
            self._show_cursor(pixel)
        press = self._right_press
        if press is not None and (pixel - press).manhattanLength() > _CLICK_PIXELS:
            self._right_press = None
        if self._gesture:
            self._gesture.drag(pixel)
            self.redraw()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        """A menu or a dialog that opens in the middle of a gesture takes the mouse's release."""
        super().focusOutEvent(event)
        self.abandon()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.session.notes.hover(None)
        self._tool.hover(self.session, None)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        press = self._right_press
        self._right_press = None
        if press is not None and (event.position() - press).manhattanLength() <= _CLICK_PIXELS:
            self.abandon()
            self.session.menu_wanted.emit(self._menu_at(press), event.globalPosition().toPoint())
        elif event.button() != Qt.MouseButton.MiddleButton and (gesture := self._gesture):
            gesture.drag(event.position())
            self.abandon()
            if self._is_second_click and not gesture.dragged:
                return
            try:
                gesture.release()
            except UnweaveError as error:
                self.session.messages.error(str(error))

    def _menu_at(self, pixel: QPointF) -> list[str | Offer]:
        """A mark under the mouse is selected, so that the menu is plainly about it."""
        session = self.session
        entries: list[str | Offer] = [Offer("Play from Here", partial(self._play_from, pixel))]
        if self.view.selection:
            entries += ["hear", "remove", "noise", "assign", "only"]
        elif note := note_at(self, pixel):
            entries += self._menu_of(note, self.point_at(pixel)[0])
        elif hit := smallest_mark_at(self, pixel):
            session.document.select(hit[0])
            session.pen.set(chosen=hit[1])
            entries += ["delete", "local"]
        return [*entries, "undo", "zoom_in", "zoom_out", "zoom_all"]

    def _menu_of(self, note: "Note", seconds: float) -> list[str | Offer]:
        session = self.session
        if note.middle not in (each.middle for each in session.notes.chosen):
            session.pen.set(chosen=None, fresh=(), began_source=False)
            session.notes.choose([note])
        split = Offer("Split Here", partial(session.note_editor.split, note, seconds))
        return [
            "hear_notes",
            "remove_notes",
            split,
            "join_notes",
            "octave_up",
            "octave_down",
            "no_note",
        ]

    def _play_from(self, pixel: QPointF) -> None:
        self.session.player.seek(self.point_at(pixel)[0])
        self.session.player.play()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if pages := _PAGES_PER_KEY.get(event.key()):
            start, stop = self.view.time
            self.view.scroll(pages * (stop - start))
        else:
            event.ignore()

    @property
    def _has_a_keyboard(self) -> bool:
        return self.session.notes.is_on and self.view.scale.logarithmic

    def y_ticks(self, span: Range, pixels: float) -> Ticks:
        return [] if self._has_a_keyboard else super().y_ticks(span, pixels)

    def overlay(self, painter: QPainter) -> None:
        notes = self.session.notes
        if self._has_a_keyboard:
            draw_keyboard(painter, self, notes.hovered)
        self._draw_loop(painter)
        painter.setClipRect(self.area())
        self._dim_what_is_not_separated(painter)
        self._guides.paint(painter)
        draw_removals(painter, self, self.session)
        self._frame_selections(painter)
        if self._gesture:
            self._gesture.paint(painter)
        elif shape := self.session.wand.shape:
            draw_offer(painter, self, shape)

    def _draw_loop(self, painter: QPainter) -> None:
        """On the ruler, with its edges and any name on the picture."""
        player, area = self.session.player, self.area()
        edge = self._gesture.edge if isinstance(self._gesture, RulerTool) else None
        if not (time := edge.time if edge else player.loop_range):
            return
        beyond = area.adjusted(-_BEYOND_PIXELS, 0, _BEYOND_PIXELS, 0)
        left, right = (
            min(max(self.pixel_at(s, 1).x(), beyond.left()), beyond.right()) for s in time
        )
        painter.setClipRect(QRectF(area.left(), 0, area.width(), area.bottom()))
        is_on = player.looping or edge is not None
        draw_loop(painter, QRectF(left, 0, right - left, area.top()), area.bottom(), is_on=is_on)
        if (named := self.session.named_loop) and not edge:
            painter.setPen(faded("white", 0.9 if is_on else 0.5))
            place = QRectF(
                QPointF(max(left, area.left()) + 5, area.top() + 2), QPointF(right, area.bottom())
            )
            painter.drawText(place, Qt.TextFlag.TextSingleLine, named.name)

    def _dim_what_is_not_separated(self, painter: QPainter) -> None:
        if stretch := self.session.document.project.settings.time:
            area = self.area()
            start, stop = (self.pixel_at(time, 1).x() for time in stretch)
            for left, right in ((area.left(), start), (stop, area.right())):
                outside = QRectF(left, area.top(), max(right - left, 0), area.height())
                painter.fillRect(outside, faded(PLOT, 0.65))

    def _frame_selections(self, painter: QPainter) -> None:
        """Draw a frame around the selected mark, notes and region."""
        mark = self.session.pen.state.chosen
        source = self.session.document.source
        if mark and source and mark in source.marks:
            draw_frame(painter, outline(self, mark).boundingRect().adjusted(-2, -2, 2, 2))
        notes = self.session.notes
        for note in filter(None, (notes.hovered, *notes.chosen)):
            draw_pointed(painter, self, note, is_chosen=note in notes.chosen)
        if region := self.view.selection:
            corners = list(zip(region.time, region.hz, strict=True))
            draw_frame(painter, QRectF(*self.pixels_at(corners)))

    def _take_tool(self) -> None:
        state = self.session.pen.state
        if self._tool is not TOOLS[state.tool]:
            self._tool.hover(self.session, None)
            self._tool = TOOLS[state.tool]
        self._cursor = self._tool.cursor(state.radius_px)
        self.viewport().setCursor(self._cursor)
        self.redraw()

    def _show_cursor(self, pixel: QPointF) -> None:
        cursor = self._cursor
        if pixel.y() < self.area().top():
            is_on_an_edge = loop_edge_at(self, pixel)
            shape = Qt.CursorShape
            cursor = QCursor(shape.SizeHorCursor if is_on_an_edge else shape.IBeamCursor)
        if cursor != self.viewport().cursor():
            self.viewport().setCursor(cursor)

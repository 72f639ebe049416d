"""The spectrogram as something to paint on: the marks on top of it, and the tool in hand."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from msgspec.structs import replace
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QFocusEvent, QKeyEvent, QMouseEvent, QPainter, QPixmap

from unweave.errors import UnweaveError
from unweave.project import Eraser, Mark, Source, time_span
from unweave_app.document.messages import Offer
from unweave_app.document.viewport import Range
from unweave_app.session import Session
from unweave_app.theme import PLOT, faded
from unweave_app.tools import TOOLS
from unweave_app.tools.base import MarkTool, Tool
from unweave_app.tools.notes import NotesTool, note_at
from unweave_app.tools.ruler import RulerTool
from unweave_app.tools.select import smallest_mark_at
from unweave_app.tools.shapes import draw_frame, draw_mark, draw_offer, outline
from unweave_app.views.notes import draw_keyboard, draw_notes, draw_pointed
from unweave_app.views.pitches import draw_pitches
from unweave_app.views.plot import Ticks
from unweave_app.views.removals import draw_removals
from unweave_app.views.spectrogram import Spectrogram

if TYPE_CHECKING:
    from unweave.events import Note

_CLICK_PIXELS = 5
_PAGES_PER_KEY: dict[int, float] = {
    Qt.Key.Key_Left: -0.1,
    Qt.Key.Key_Right: 0.1,
    Qt.Key.Key_PageUp: -0.9,
    Qt.Key.Key_PageDown: 0.9,
}


def _additions(
    then: Sequence[Source], now: Sequence[Source], selected: int | None
) -> tuple[Mark, ...] | None:
    """The marks that the selected source has gained. None if one erases, or more has changed."""
    if then == now:
        return ()
    if selected is None or len(then) != len(now):
        return None
    count = len(then[selected].marks)
    marks = now[selected].marks
    without = list(now)
    without[selected] = replace(now[selected], marks=marks[:count])
    erases = any(isinstance(mark, Eraser) for mark in marks[count:])
    return None if erases or without != list(then) else marks[count:]


class Canvas(Spectrogram):
    """Gives each press of the mouse to a new instance of the tool in hand, until its release."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._gesture: Tool | None = None
        self._tool = TOOLS[session.pen.state.tool]
        self._right_press: QPointF | None = None
        """Where the right button went down, as long as that may still be a click."""
        self._layer: QPixmap | None = None
        self._layer_key: object = None
        self._layer_sources: tuple[Source, ...] = ()
        session.pen.changed.connect(self._take_tool)
        session.document.changed.connect(self.redraw)
        session.similar.changed.connect(self.redraw)
        session.wand.changed.connect(self.redraw)
        session.pitches.changed.connect(self.redraw)
        session.notes.changed.connect(lambda: self.show_range(self.view.time, self.view.heights))
        session.notes.pointed.connect(self.redraw)
        session.notes.chose.connect(self.redraw)
        session.document.opened.connect(self.abandon)
        session.viewport.selection_changed.connect(self.redraw)
        self._take_tool()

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
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        pixel = event.position()
        is_over = self.session.document.is_open and self.area().contains(pixel)
        self._tool.hover(self.session, self.point_at(pixel) if is_over else None)
        self.session.notes.hover(
            note_at(self, pixel) if is_over and self._tool is NotesTool else None
        )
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
        sources = self.session.document.project.sources
        notes = self.session.notes
        if self._has_a_keyboard:
            draw_keyboard(painter, self, notes.hovered)
        painter.setClipRect(self.area())
        self._dim_what_is_not_separated(painter)
        if notes.shown or self.session.pitches.by_id or any(source.marks for source in sources):
            painter.drawPixmap(0, 0, self._guide_layer())
        draw_removals(painter, self, self.session)
        self._frame_selections(painter)
        if self._gesture:
            self._gesture.paint(painter)
        elif shape := self.session.wand.shape:
            draw_offer(painter, self, shape)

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

    def _guide_layer(self) -> QPixmap:
        """All marks and pitches, drawn again only when they or the view have changed. A new
        stroke is added to those that are there."""
        document = self.session.document
        view = self.view
        sources = document.project.sources
        key = (
            document.selected,
            view.time,
            view.heights,
            view.scale,
            self.area(),
            self.session.pitches.by_id,
            self.session.notes.shown,
        )
        additions = _additions(self._layer_sources, sources, document.selected)
        if self._layer is None or self._layer_key != key or additions is None:
            self._layer = self._blank()
            with QPainter(self._layer) as painter:
                self._draw_marks(painter)
                self._draw_pitches(painter)
        elif additions and (source := document.source):
            with QPainter(self._layer) as painter:
                self._draw_source(painter, source, additions)
        self._layer_key = key
        self._layer_sources = sources
        return self._layer

    def _draw_marks(self, painter: QPainter) -> None:
        """Draw every source's marks, with the selected source's on top."""
        document = self.session.document
        for source in sorted(
            document.project.sources, key=lambda source: source is document.source
        ):
            if any(isinstance(mark, Eraser) for mark in source.marks):
                source_layer = self._blank()  # its erasers must spare the other sources
                with QPainter(source_layer) as source_painter:
                    self._draw_source(source_painter, source, source.marks)
                painter.drawPixmap(0, 0, source_layer)
            else:
                self._draw_source(painter, source, source.marks)

    def _draw_pitches(self, painter: QPainter) -> None:
        state = self.session.document.state
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for source_id, source in zip(state.ids, state.project.sources, strict=True):
            for pitches in self.session.pitches.by_id.get(source_id, ()):
                draw_pitches(painter, self, pitches, source.colour or "", self.view.time)
        if shown := self.session.notes.shown:
            colours = {key: source.colour or "" for key, source in state.sources_by_id().items()}
            draw_notes(painter, self, shown, colours, self.view.time)

    def _blank(self) -> QPixmap:
        """A transparent pixmap that covers the widget, at the screen's resolution."""
        pixmap = QPixmap(self.size() * self.devicePixelRatioF())
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        pixmap.fill(Qt.GlobalColor.transparent)
        return pixmap

    def _draw_source(self, painter: QPainter, source: Source, marks: Sequence[Mark]) -> None:
        modes = QPainter.CompositionMode
        bold = source is self.session.document.source
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for mark in marks:
            start, stop = time_span(mark)
            if stop < self.view.time[0] or start > self.view.time[1]:
                continue
            if isinstance(mark, Eraser):
                painter.setCompositionMode(modes.CompositionMode_Clear)
                painter.fillPath(outline(self, mark), Qt.GlobalColor.black)
                painter.setCompositionMode(modes.CompositionMode_SourceOver)
            else:
                draw_mark(painter, self, mark, source.colour or "", bold=bold)

    def _take_tool(self) -> None:
        state = self.session.pen.state
        if self._tool is not TOOLS[state.tool]:
            self._tool.hover(self.session, None)
            self._tool = TOOLS[state.tool]
        self.viewport().setCursor(self._tool.cursor(state.radius_px))
        self.redraw()

"""The spectrogram as something to paint on: the marks on top of it, and the tool in hand."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPixmap

from unweave.errors import UnweaveError
from unweave.project import Eraser, Source, time_span
from unweave_app.session import Session
from unweave_app.theme import PLOT, faded
from unweave_app.tools import TOOLS
from unweave_app.tools.base import Tool
from unweave_app.tools.shapes import draw_frame, draw_mark, outline
from unweave_app.views.notes import draw_pitches
from unweave_app.views.spectrogram import Spectrogram


class Canvas(Spectrogram):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._gesture: Tool | None = None
        self._layer: tuple[object, QPixmap] | None = None
        session.pen.changed.connect(self._take_tool)
        session.document.changed.connect(self.redraw)
        session.pitches.changed.connect(self.redraw)
        session.document.opened.connect(self.abandon)
        session.viewport.selection_changed.connect(self.redraw)
        self._take_tool()

    def abandon(self) -> bool:
        """Drop the gesture in progress, if there is one."""
        gesture, self._gesture = self._gesture, None
        self.redraw()
        return gesture is not None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        if event.button() != Qt.MouseButton.MiddleButton and self.area().contains(event.position()):
            opposite = event.button() == Qt.MouseButton.RightButton
            shift = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self._gesture = TOOLS[self.session.pen.grip.tool](
                self, event.position(), opposite=opposite, shift=shift
            )
            self.redraw()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        if self._gesture:
            self._gesture.drag(event.position())
            self.redraw()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if event.button() != Qt.MouseButton.MiddleButton and (gesture := self._gesture):
            gesture.drag(event.position())
            self.abandon()
            try:
                gesture.release()
            except UnweaveError as error:
                self.session.messages.error(str(error))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        page = self.view.time[1] - self.view.time[0]
        steps = {
            Qt.Key.Key_Left: -0.1,
            Qt.Key.Key_Right: 0.1,
            Qt.Key.Key_PageUp: -0.9,
            Qt.Key.Key_PageDown: 0.9,
        }
        if step := next((step for key, step in steps.items() if key == event.key()), 0):
            self.view.scroll(step * page)
        else:
            event.ignore()

    def overlay(self, painter: QPainter) -> None:
        document, area = self.session.document, self.area()
        painter.setClipRect(area)
        if stretch := document.project.settings.time:
            start, stop = (self.pixel_at(time, 1).x() for time in stretch)
            for left, right in ((area.left(), start), (stop, area.right())):
                painter.fillRect(
                    QRectF(left, area.top(), max(right - left, 0), area.height()), faded(PLOT, 0.65)
                )
        if self.session.pitches.by_id or any(source.marks for source in document.project.sources):
            painter.drawPixmap(0, 0, self._marks())
        chosen, source, region = self.session.pen.grip.chosen, document.source, self.view.selection
        if chosen and source and chosen in source.marks:
            draw_frame(painter, outline(self, chosen).boundingRect().adjusted(-2, -2, 2, 2))
        if region:
            draw_frame(
                painter, QRectF(*self.pixels_at(list(zip(region.time, region.hz, strict=True))))
            )
        if self._gesture:
            self._gesture.paint(painter)

    def _marks(self) -> QPixmap:
        """Drawn again only when the marks or the view have changed."""
        document, view = self.session.document, self.view
        key = (
            document.project.sources,
            document.selected,
            view.time,
            view.heights,
            view.scale,
            self.area(),
            self.session.pitches.by_id,
        )
        if self._layer is None or self._layer[0] != key:
            pixmap = self._blank()
            with QPainter(pixmap) as painter:
                for source in sorted(document.project.sources, key=lambda s: s is document.source):
                    if any(isinstance(mark, Eraser) for mark in source.marks):
                        own = self._blank()  # its erasers must spare the other sources
                        with QPainter(own) as own_painter:
                            self._draw_source(own_painter, source)
                        painter.drawPixmap(0, 0, own)
                    else:
                        self._draw_source(painter, source)
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                for source_id, source in zip(
                    document.state.ids, document.project.sources, strict=True
                ):
                    for pitches in self.session.pitches.by_id.get(source_id, ()):
                        draw_pitches(painter, self, pitches, source.colour or "", view.time)
            self._layer = (key, pixmap)
        return self._layer[1]

    def _blank(self) -> QPixmap:
        pixmap = QPixmap(self.size() * self.devicePixelRatioF())
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        pixmap.fill(Qt.GlobalColor.transparent)
        return pixmap

    def _draw_source(self, painter: QPainter, source: Source) -> None:
        modes, bold = QPainter.CompositionMode, source is self.session.document.source
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for mark in source.marks:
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
        grip = self.session.pen.grip
        self.viewport().setCursor(TOOLS[grip.tool].cursor(grip.radius_px))
        self.redraw()

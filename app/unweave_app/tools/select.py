"""Select and move a mark, select a region, or move the playhead."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QCursor, QPainter

from unweave.project import Eraser, Mark
from unweave_app.document.viewport import Region
from unweave_app.tools.base import Surface, Tool
from unweave_app.tools.shapes import draw_frame, draw_mark, moved, touchable


class SelectTool(Tool):
    name, title, key, icon = "select", "Select", "V", "cursor-default-outline"
    hint = "Drag to select a region. Click a mark to select it, then drag or delete it."

    def __init__(self, surface: Surface, pixel: QPointF, *, opposite: bool, shift: bool) -> None:
        super().__init__(surface, pixel, opposite=opposite, shift=shift)
        chosen, source = self.session.pen.grip.chosen, self.document.source
        held = (
            chosen
            and source
            and chosen in source.marks
            and touchable(surface, chosen).contains(pixel)
        )
        self._held, self._pixel = chosen if held else None, pixel

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return QCursor(Qt.CursorShape.ArrowCursor)

    def release(self) -> None:
        pen, source, index = self.session.pen, self.document.source, self.document.selected
        time, hz = self.extent()
        if self.dragged and self._held and source and index is not None:
            new = self._moved(self._held)
            marks = tuple(new if mark == self._held else mark for mark in source.marks)
            self.document.edit_source("Move mark", index, marks=marks)
            pen.set(chosen=new)
        elif self.dragged and time[0] < time[1] and hz[0] < hz[1]:
            pen.set(chosen=None)
            self.session.viewport.select(Region(time, hz))
        else:
            self._click()

    def paint(self, painter: QPainter) -> None:
        if self.dragged and self._held:
            draw_mark(painter, self.surface, self._moved(self._held), "white", bold=True)
        elif self.dragged:
            draw_frame(painter, QRectF(*self.surface.pixels_at([self.points[0], self.points[-1]])))

    def _moved(self, mark: Mark) -> Mark:
        (t0, f0), (t1, f1) = self.points[0], self.points[-1]
        return moved(mark, t1 - t0, max(f1, 1) / max(f0, 1))

    def _click(self) -> None:
        """The smallest mark under the mouse; or, with none there, the playhead."""
        hits = []
        for index, source in enumerate(self.document.project.sources):
            for mark in (mark for mark in source.marks if not isinstance(mark, Eraser)):
                if (path := touchable(self.surface, mark)).contains(self._pixel):
                    hits.append(
                        (path.boundingRect().width() * path.boundingRect().height(), index, mark)
                    )
        self.session.viewport.select(None)
        if hits:
            _, index, mark = min(hits, key=lambda hit: hit[0])
            self.document.select(index)
            self.session.pen.set(chosen=mark)
        else:
            self.session.pen.set(chosen=None)
            self.session.player.seek(self.points[0][0])

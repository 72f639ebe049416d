"""Select and move a mark, select a region, or move the playhead."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QCursor, QPainter

from unweave.project import Brush, Eraser, Mark, time_span
from unweave_app.document.viewport import Region
from unweave_app.tools.base import Surface, Tool
from unweave_app.tools.shapes import draw_frame, draw_mark, moved, touchable

_REACH_PIXELS = 4
"""How far beyond its time a mark can be touched."""


class SelectTool(Tool):
    """A drag moves the selected mark if it begins on it, and else selects a region."""

    name = "select"
    title = "Select"
    key = "V"
    icon = "cursor-default-outline"
    hint = "Drag around a sound, and Delete removes it. Click a mark to move or delete it."
    takes_the_right_button = False

    def __init__(self, surface: Surface, pixel: QPointF, *, opposite: bool, shift: bool) -> None:
        super().__init__(surface, pixel, opposite=opposite, shift=shift)
        self._pixel = pixel
        self._held: Mark | None = None
        mark = self.session.pen.state.chosen
        source = self.document.source
        if mark and source and mark in source.marks and touchable(surface, mark).contains(pixel):
            self._held = mark

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return QCursor(Qt.CursorShape.ArrowCursor)

    def release(self) -> None:
        pen = self.session.pen
        source = self.document.source
        index = self.document.selected
        time, hz = self.extent()
        pen.set(fresh=())
        self.session.notes.choose(())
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
        first_s, first_hz = self.points[0]
        last_s, last_hz = self.points[-1]
        return moved(mark, seconds=last_s - first_s, ratio=max(last_hz, 1) / max(first_hz, 1))

    def _click(self) -> None:
        """Select the mark under the mouse; or, with none there, move the playhead."""
        hit = smallest_mark_at(self.surface, self._pixel)
        self.session.viewport.select(None)
        if hit:
            index, mark = hit
            self.document.select(index)
            self.session.pen.set(chosen=mark)
        else:
            self.session.pen.set(chosen=None)
            self.session.player.seek(self.points[0][0])


def smallest_mark_at(surface: Surface, pixel: QPointF) -> tuple[int, Mark] | None:
    """The index of the mark's source, and the mark. A larger one can be hit elsewhere."""
    smallest = None
    least_area = math.inf
    hertz = surface.point_at(pixel)[1]
    reach = QPointF(_REACH_PIXELS, 0)
    earliest, latest = (surface.point_at(each)[0] for each in (pixel - reach, pixel + reach))
    for index, source in enumerate(surface.session.document.project.sources):
        for mark in source.marks:
            start, stop = time_span(mark)
            if isinstance(mark, Eraser) or stop < earliest or start > latest:
                continue
            if isinstance(mark, Brush) and not _reaches(mark, hertz):
                continue
            path = touchable(surface, mark)
            bounds = path.boundingRect()
            area = bounds.width() * bounds.height()
            if area < least_area and path.contains(pixel):
                smallest = (index, mark)
                least_area = area
    return smallest


def _reaches(stroke: Brush, hertz: float) -> bool:
    """Whether it comes near a frequency, which is far quicker to tell than its outline."""
    path = [hz for _, hz in stroke.points]
    reach = (2 ** min(stroke.radius_octaves, 20) - 1) * max(path) * 1.1
    return min(path) - reach <= hertz <= max(path) + reach

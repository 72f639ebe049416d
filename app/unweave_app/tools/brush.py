"""The brush, and the eraser, which is a brush that takes marks away."""

import math

from PySide6.QtCore import Qt
from PySide6.QtGui import QCursor

from unweave.project import Brush, Eraser, Mark
from unweave_app.tools import cursors
from unweave_app.tools.base import MarkTool
from unweave_app.tools.shapes import outline, touchable


class BrushTool(MarkTool):
    name, title, key, icon = "brush", "Brush", "P", "brush"
    hint = "Paint over a sound."

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return cursors.ring(radius_px)

    def radii(self) -> tuple[float, float]:
        """The brush's size on screen, in seconds and in octaves at the start of the stroke."""
        radius, surface = self.session.pen.grip.radius_px, self.surface
        time, hz = self.points[0][0], max(self.points[0][1], 1)
        step = surface.pixel_at(time + 1, hz * 1.01) - surface.pixel_at(time, hz)
        return round(radius / step.x(), 5), round(min(radius * math.log2(1.01) / -step.y(), 3), 4)

    def shape(self) -> Mark | None:
        return Brush(tuple(self.points), *self.radii())


class EraserTool(BrushTool):
    name, title, key, icon = "eraser", "Eraser", "E", "eraser"
    hint = "Rub out parts of the selected source's marks."

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return cursors.ring(radius_px, Qt.PenStyle.DotLine)

    def shape(self) -> Eraser:
        return Eraser(tuple(self.points), *self.radii())

    def release(self) -> None:
        """Marks that are wholly under the stroke go; if any are partly under it, the stroke
        stays."""
        source, index, stroke = self.document.source, self.document.selected, self.shape()
        if source is None or index is None:
            return
        rubbed, view, kept, partly = outline(self.surface, stroke), self.surface.area(), [], False
        for mark in source.marks:
            path = touchable(self.surface, mark)
            touched = not isinstance(mark, Eraser) and rubbed.intersects(path)
            if touched and view.contains(path.boundingRect()) and path.subtracted(rubbed).isEmpty():
                continue
            kept.append(mark)
            partly |= touched
        if all(isinstance(mark, Eraser) for mark in kept):
            kept = []
        self.document.edit_source("Erase", index, marks=(*kept, *[stroke] * partly))

"""The brush, and the eraser, which is a brush that takes marks away."""

import math

from PySide6.QtCore import Qt
from PySide6.QtGui import QCursor

from unweave.project import Brush, Eraser, Mark
from unweave_app.tools import cursors
from unweave_app.tools.base import MarkTool
from unweave_app.tools.shapes import covers, outline, touchable

_NUDGE = 1.01
"""A small ratio of frequencies, over which the pixels to an octave are measured."""
_MOST_OCTAVES = 3
"""At the foot of a linear axis, a few pixels would be any number of octaves."""


class BrushTool(MarkTool):
    """Marks a stroke of the pen's radius."""

    name = "brush"
    title = "Brush"
    key = "P"
    icon = "brush"
    hint = "Paint over a sound."

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return cursors.ring(radius_px)

    def radii(self) -> tuple[float, float]:
        """The brush's size on screen, in seconds and in octaves at the start of the stroke."""
        radius_px = self.session.pen.state.radius_px
        time, hz = self.points[0]
        hz = max(hz, 1)
        step = self.surface.pixel_at(time + 1, hz * _NUDGE) - self.surface.pixel_at(time, hz)
        seconds = radius_px / step.x()
        octaves = min(radius_px * math.log2(_NUDGE) / -step.y(), _MOST_OCTAVES)
        return round(seconds, 5), round(octaves, 4)

    def shape(self) -> Mark | None:
        return Brush(tuple(self.points), *self.radii())


class EraserTool(BrushTool):
    """Takes a stroke out of the selected source's marks."""

    name = "eraser"
    title = "Eraser"
    key = "E"
    icon = "eraser"
    hint = "Rub out parts of the selected source's marks."
    takes_the_right_button = False

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return cursors.ring(radius_px, Qt.PenStyle.DotLine)

    def shape(self) -> Eraser:
        return Eraser(tuple(self.points), *self.radii())

    def release(self) -> None:
        source = self.document.source
        index = self.document.selected
        if source is not None and index is not None:
            self.document.edit_source("Erase", index, marks=self._erased(source.marks))

    def _erased(self, marks: tuple[Mark, ...]) -> tuple[Mark, ...]:
        """The marks without those wholly under the stroke, and the stroke if it cuts any."""
        stroke = self.shape()
        rubbed = outline(self.surface, stroke)
        view = self.surface.area()
        kept = []
        cuts_a_mark = False
        for mark in marks:
            path = touchable(self.surface, mark)
            if isinstance(mark, Eraser) or not rubbed.intersects(path):
                kept.append(mark)
            elif not (view.contains(path.boundingRect()) and covers(rubbed, path)):
                kept.append(mark)
                cuts_a_mark = True
        if all(isinstance(mark, Eraser) for mark in kept):
            return ()
        if cuts_a_mark:
            kept.append(stroke)
        return tuple(kept)

"""Rectangles: a box, a stretch of time, and a band of frequencies."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QCursor

from unweave.project import Band, Box, Mark, Span
from unweave_app.tools.base import MarkTool


class BoxTool(MarkTool):
    """Marks a range of time and frequency."""

    name = "box"
    title = "Box"
    key = "B"
    icon = "vector-rectangle"
    hint = "Drag a box around a sound."

    def shape(self) -> Mark | None:
        time, hz = self.extent()
        return Box(time, hz) if time[0] < time[1] and hz[0] < hz[1] else None


class TimeTool(MarkTool):
    """Marks a range of time, at all frequencies."""

    name = "time"
    title = "Time range"
    key = "T"
    icon = "arrow-expand-horizontal"
    hint = "Drag sideways to mark all frequencies for a while."

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return QCursor(Qt.CursorShape.SplitHCursor)

    def shape(self) -> Mark | None:
        time = self.extent()[0]
        return Span(time) if time[0] < time[1] else None


class BandTool(MarkTool):
    """Marks a range of frequencies, at all times."""

    name = "band"
    title = "Frequency band"
    key = "F"
    icon = "arrow-expand-vertical"
    hint = "Drag up or down to mark some frequencies throughout."

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return QCursor(Qt.CursorShape.SplitVCursor)

    def shape(self) -> Mark | None:
        hz = self.extent()[1]
        return Band(hz) if hz[0] < hz[1] else None

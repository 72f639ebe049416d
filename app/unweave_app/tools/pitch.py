"""Draw the selected source's pitch."""

from PySide6.QtGui import QColor, QCursor, QPainter, QPen

from unweave.project import Pitch, Point
from unweave_app.tools import cursors
from unweave_app.tools.base import Tool
from unweave_app.tools.ridges import Ridges

_GAP_S = 0.03


class PitchTool(Tool):
    name, title, key, icon = "pitch", "Pitch", "M", "music-note"
    hint = "Draw along the lowest partial (Shift: no snapping). Right-drag where there is none."

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return cursors.cross_with("pencil")

    def release(self) -> None:
        curve, document = self._curve(), self.document
        if len(curve) < 2:
            return
        start, stop, old = curve[0][0], curve[-1][0], self._old()
        after = [row for row in old if row[0] > stop + _GAP_S]
        state = next((hertz for time, hertz in reversed(old) if time <= stop + _GAP_S), None)
        rows = [row for row in old if row[0] < start]
        rows += [(start, 0.0), (stop, 0.0)] if self.opposite else curve
        pitch = Pitch(points=(*rows, (round(stop + _GAP_S, 4), state), *after))
        if document.selected is None:
            document.add_source(pitch=pitch)
        else:
            document.edit_source("Draw pitch", document.selected, pitch=pitch)

    def paint(self, painter: QPainter) -> None:
        if curve := self._curve():
            painter.setPen(QPen(QColor("#e5534b" if self.opposite else "white"), 2))
            painter.drawPolyline(self.surface.pixels_at(curve))

    def _curve(self) -> list[Point]:
        levels = None if self.shift or self.opposite else self.surface.levels()
        if levels is None:
            return sorted(self.points)
        return (
            Ridges(*levels).along(self.points)
            if self.dragged
            else Ridges(*levels).through(self.points[0])
        )

    def _old(self) -> list[tuple[float, float | None]]:
        """What the source has now. A track from a file is taken over, so that it can be
        corrected."""
        source, index = self.document.source, self.document.selected
        if source is None or index is None or source.pitch is None:
            return []
        read = self.session.pitches.by_id.get(self.document.state.ids[index])
        return sorted(
            source.pitch.points or (read[0].points() if read else ()), key=lambda row: row[0]
        )

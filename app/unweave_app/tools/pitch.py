"""Draw the selected source's pitch."""

from PySide6.QtGui import QColor, QCursor, QPainter, QPen

from unweave.project import Pitch, Point
from unweave_app.tools import cursors
from unweave_app.tools.base import Tool
from unweave_app.tools.ridges import Ridges

_GAP_S = 0.03
"""How long after a stroke's end the earlier track takes over again."""


class PitchTool(Tool):
    """Replaces a stretch of the pitch track. The right button writes 0 Hz, for no pitch."""

    name = "pitch"
    title = "Pitch"
    key = "G"
    icon = "chart-bell-curve-cumulative"
    hint = "Draw along the lowest partial (Shift: no snapping). Right-drag where there is none."

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return cursors.cross_with("pencil")

    def release(self) -> None:
        curve = self._curve()
        if len(curve) < 2:
            return
        pitch = self._track_with(curve)
        document = self.document
        if document.selected is None:
            document.add_source(pitch=pitch)
        else:
            document.edit_source("Draw pitch", document.selected, pitch=pitch)

    def paint(self, painter: QPainter) -> None:
        if curve := self._curve():
            painter.setPen(QPen(QColor("#e5534b" if self.opposite else "white"), 2))
            painter.drawPolyline(self.surface.pixels_at(curve))

    def _curve(self) -> list[Point]:
        """The stroke in order of time, snapped to a partial unless it is drawn freely."""
        levels = None if self.shift or self.opposite else self.surface.levels()
        if levels is None:
            return sorted(self.points)
        return Ridges(*levels).under(self.points)

    def _track_with(self, curve: list[Point]) -> Pitch:
        """The source's track, with the stroke in place of what it had at those times."""
        start = curve[0][0]
        stop = curve[-1][0]
        resume = stop + _GAP_S
        old = self._current_points()
        before = [(time, hertz) for time, hertz in old if time < start]
        drawn = [(start, 0.0), (stop, 0.0)] if self.opposite else curve
        resumed_hz = next((hertz for time, hertz in reversed(old) if time <= resume), None)
        after = [(time, hertz) for time, hertz in old if time > resume]
        return Pitch(points=(*before, *drawn, (round(resume, 4), resumed_hz), *after))

    def _current_points(self) -> list[tuple[float, float | None]]:
        """The source's track in seconds and hertz, in order of time.

        A track from a file is taken over, so that it can be corrected.
        """
        source = self.document.source
        index = self.document.selected
        if source is None or index is None or source.pitch is None:
            return []
        loaded = self.session.pitches.by_id.get(self.document.state.ids[index])
        points = source.pitch.points or (loaded[0].points() if loaded else ())
        return sorted(points, key=lambda point: point[0])

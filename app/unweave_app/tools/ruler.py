"""The ruler above the spectrogram, whatever tool is in hand."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from unweave_app.document.viewport import Region
from unweave_app.tools.base import Tool
from unweave_app.tools.shapes import draw_frame


class RulerTool(Tool):
    """A click moves the playhead, and a drag selects a range of time."""

    takes_the_right_button = False

    def release(self) -> None:
        region = self._region()
        self.session.pen.set(fresh=(), chosen=None)
        self.session.viewport.select(region)
        self.session.player.seek(region.time[0] if region else self.points[0][0])

    def paint(self, painter: QPainter) -> None:
        if region := self._region():
            corners = list(zip(region.time, region.hz, strict=True))
            draw_frame(painter, QRectF(*self.surface.pixels_at(corners)))

    def _region(self) -> Region | None:
        (start, stop), _ = self.extent()
        return (
            Region((start, stop), (0, self.session.viewport.scale.top_hz)) if start < stop else None
        )

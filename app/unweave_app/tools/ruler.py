"""The ruler above the spectrogram, whatever tool is in hand."""

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from unweave_app.document.viewport import Region
from unweave_app.tools.base import Surface, Tool
from unweave_app.tools.loop_edges import LoopDrag
from unweave_app.tools.shapes import draw_frame


def loop_edge_at(surface: Surface, pixel: QPointF) -> LoopDrag | None:
    return LoopDrag.of_an_edge(surface.session, pixel.x(), lambda s: surface.pixel_at(s, 1).x())


class RulerTool(Tool):
    """A click moves the playhead. A drag moves an edge of the loop, or else selects a time."""

    takes_the_right_button = False

    def __init__(self, surface: Surface, pixel: QPointF, *, opposite: bool, shift: bool) -> None:
        super().__init__(surface, pixel, opposite=opposite, shift=shift)
        self.edge = loop_edge_at(surface, pixel)

    def drag(self, pixel: QPointF) -> None:
        super().drag(pixel)
        if self.edge and self.dragged:
            start, stop = self.session.viewport.time
            pixel_s = (stop - start) / self.surface.area().width()
            self.edge.move(self.points[-1][0], pixel_s, snaps=not self.shift)

    def release(self) -> None:
        if self.edge and self.dragged:
            self.edge.finish()
            return
        region = self._region()
        self.session.pen.set(fresh=(), chosen=None)
        self.session.viewport.select(region)
        self.session.player.seek(region.time[0] if region else self.points[0][0])

    def paint(self, painter: QPainter) -> None:
        if not self.edge and (region := self._region()):
            corners = list(zip(region.time, region.hz, strict=True))
            draw_frame(painter, QRectF(*self.surface.pixels_at(corners)))

    def _region(self) -> Region | None:
        (start, stop), _ = self.extent()
        return (
            Region((start, stop), (0, self.session.viewport.scale.top_hz)) if start < stop else None
        )

"""Drawing the loop and dragging its edges, on any time axis."""

from collections.abc import Callable
from dataclasses import dataclass

from msgspec.structs import replace
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPolygonF

from unweave import events
from unweave.project import NamedLoop, TimeRange
from unweave_app.session import Session
from unweave_app.theme import ACCENT, faded

_GRIP_PIXELS = 7
_SNAP_PIXELS = 8
_MOST_SNAP_S = 0.25
_HANDLE_PIXELS = 8
_EDGE_COLOUR = "#8ab8ff"


@dataclass
class LoopDrag:
    """One end of a loop that is held, while the other stays. It is heard once it is let go."""

    session: Session
    fixed_s: float
    held_s: float
    named: NamedLoop | None = None
    """The one whose edge it is."""

    @classmethod
    def of_an_edge(
        cls, session: Session, x: float, x_at: Callable[[float], float]
    ) -> "LoopDrag | None":
        """For a press at the pixel ``x``, if an edge of the loop is there."""
        if loop := session.player.loop_range:
            held, fixed = sorted(loop, key=lambda seconds: abs(x_at(seconds) - x))
            if abs(x_at(held) - x) <= _GRIP_PIXELS:
                return cls(session, fixed, held, session.named_loop)
        return None

    @property
    def time(self) -> TimeRange:
        return min(self.fixed_s, self.held_s), max(self.fixed_s, self.held_s)

    def move(self, seconds: float, pixel_s: float, *, snaps: bool) -> None:
        """Take the held end to a time, on an axis whose pixels last ``pixel_s``."""
        self.held_s = snapped(self.session, seconds, pixel_s) if snaps else seconds

    def finish(self) -> None:
        project = self.session.document.project
        if self.named and self.fixed_s != self.held_s and self.time != self.named.time:
            others = [loop for loop in project.loops if loop != self.named]
            loops = sorted([*others, NamedLoop(self.named.name, self.time)], key=lambda x: x.time)
            self.session.document.edit("Move the loop", replace(project, loops=tuple(loops)))
        self.session.loop(self.time)


def snapped(session: Session, seconds: float, pixel_s: float) -> float:
    reach_s = min(_SNAP_PIXELS * pixel_s, _MOST_SNAP_S)
    return round(events.nearest_attack(session.document.recording, seconds, reach_s), 4)


def draw_loop(painter: QPainter, bar: QRectF, bottom: float, *, is_on: bool) -> None:
    """A bar with a handle at each end, from which a line runs down to ``bottom``."""
    opacity = 1 if is_on else 0.4
    painter.fillRect(bar, faded(ACCENT, 0.4 * opacity))
    edge: QColor = faded(_EDGE_COLOUR, opacity)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(edge)
    for corner, inwards in ((bar.topLeft(), 1), (bar.topRight(), -1)):
        painter.fillRect(QRectF(corner.x() - 0.5, bar.top(), 1, bottom - bar.top()), edge)
        sides = (QPointF(inwards * _HANDLE_PIXELS, 0), QPointF(0, 1.4 * _HANDLE_PIXELS))
        painter.drawPolygon(QPolygonF([corner, *(corner + side for side in sides)]))

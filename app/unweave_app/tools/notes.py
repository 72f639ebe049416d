"""Point at notes: give them to the selected source, choose them, or draw one."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QCursor, QPainter, QPen, QPolygonF

from unweave import events
from unweave.project import hertz_key
from unweave_app.tools.base import Surface, Tool
from unweave_app.tools.ridges import Ridges

if TYPE_CHECKING:
    from unweave.events import Note

_REACH_PIXELS = 7
_SHORTEST_DRAWN_S = 0.06


class NotesTool(Tool):
    """A click takes one note, and a drag those that it encloses or runs along."""

    name = "notes"
    title = "Notes"
    key = "O"
    icon = "music-note-eighth"
    hint = "Click a note, or draw around several. Shift-click only selects; Shift-drag draws one."

    def __init__(self, surface: Surface, pixel: QPointF, *, opposite: bool, shift: bool) -> None:
        super().__init__(surface, pixel, opposite=opposite, shift=shift)
        self._pixel = pixel

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return QCursor(Qt.CursorShape.PointingHandCursor)

    def release(self) -> None:
        session = self.session
        session.viewport.select(None)
        session.pen.set(chosen=None, fresh=(), began_source=self.document.source is None)
        if self.dragged and self.shift:
            self._draw()
            return
        hit = note_at(self.surface, self._pixel)
        taken = self._enclosed() if self.dragged else [hit] if hit else []
        if self.shift:
            kept = [
                note for note in session.notes.chosen if not (hit and note.middle == hit.middle)
            ]
            session.notes.choose(kept if len(kept) < len(session.notes.chosen) else [*kept, *taken])
        elif taken:
            session.note_editor.give(
                "Give notes" if len(taken) > 1 else "Give a note", taken, self.says
            )
        else:
            session.notes.choose(())

    def paint(self, painter: QPainter) -> None:
        if self.dragged:
            style = Qt.PenStyle.SolidLine if self.shift else Qt.PenStyle.DashLine
            painter.setPen(QPen(QColor("white"), 2 if self.shift else 1, style))
            painter.drawPolyline(self.surface.pixels_at(self.points))

    def _enclosed(self) -> list["Note"]:
        """Those with most of their length inside the path, or within reach of it."""
        if (shown := self.session.notes.shown) is None:
            return []
        path = self.surface.pixels_at(self.points)
        outline, corners = QPolygonF(path), np.array([point.toTuple() for point in path])
        seconds = [time for time, _ in self.points]

        def is_taken(pixel: QPointF) -> bool:
            is_near = np.abs(corners - pixel.toTuple()).max(axis=1).min() < _REACH_PIXELS / 2
            return bool(is_near or outline.containsPoint(pixel, Qt.FillRule.WindingFill))

        notes = [shown.table.notes[n] for n in shown.table.within((min(seconds), max(seconds)))]
        probes = (
            self.surface.pixels_at(note.points[:: len(note.points) // 5 + 1]) for note in notes
        )
        return [
            n
            for n, pixels in zip(notes, probes, strict=True)
            if np.mean(list(map(is_taken, pixels))) > 0.5
        ]

    def _draw(self) -> None:
        levels = self.surface.levels()
        curve = Ridges(*levels).under(self.points) if levels else sorted(self.points)
        if len(curve) > 1 and curve[-1][0] - curve[0][0] >= _SHORTEST_DRAWN_S:
            self.session.note_editor.give(
                "Draw a note", [events.Note.through(curve)], whole_curves=True
            )


def note_at(surface: Surface, pixel: QPointF) -> "Note | None":
    """The nearest of those that are shown, within a few pixels."""
    if (shown := surface.session.notes.shown) is None:
        return None
    point = surface.point_at(pixel)
    reach = QPointF(_REACH_PIXELS, _REACH_PIXELS)
    (earlier, higher), (later, lower) = (
        surface.point_at(pixel - reach),
        surface.point_at(pixel + reach),
    )
    keys = float(hertz_key(higher) - hertz_key(lower)) / 2
    index = shown.table.at(point, keys=max(keys, 0.5), seconds=max((later - earlier) / 4, 0.01))
    return None if index is None else shown.table.notes[index]

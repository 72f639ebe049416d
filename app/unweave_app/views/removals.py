"""Where sounds were removed, and where Find Similar proposes more, as bare outlines."""

from collections.abc import Iterable

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPen

from unweave.project import Brush, Clicks, Eraser, Mark, PassingSound, Span, TimeRange, time_span
from unweave_app.session import Session
from unweave_app.theme import faded
from unweave_app.tools.shapes import OFFER_COLOUR, Mapping, outline

_REMOVED_COLOUR = "#ff6b6b"


def draw_removals(painter: QPainter, mapping: Mapping, session: Session) -> None:
    in_view = session.viewport.time
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for index, removal in enumerate(session.removals.all):
        is_selected = index == session.removals.selected
        if isinstance(removal, Clicks) and removal.time and is_selected:
            _draw(painter, mapping, _within([Span(removal.time)], in_view), _REMOVED_COLOUR, False)
        elif isinstance(removal, PassingSound):
            _draw(painter, mapping, _within(removal.marks, in_view), _REMOVED_COLOUR, is_selected)
    current = session.similar.current
    for match in session.similar.proposals:
        _draw(painter, mapping, _within(match.place.marks, in_view), OFFER_COLOUR, match is current)


def _within(marks: Iterable[Mark], time: TimeRange) -> list[Mark]:
    spans = ((mark, *time_span(mark)) for mark in marks if not isinstance(mark, Eraser))
    return [mark for mark, start, stop in spans if stop >= time[0] and start <= time[1]]


def _draw(
    painter: QPainter, mapping: Mapping, marks: list[Mark], colour: str, is_bold: bool
) -> None:
    """A brush's outline would cross itself, so it gets a faint wash."""
    pen = QPen(faded(colour, 1 if is_bold else 0.7), 2 if is_bold else 1, Qt.PenStyle.DashLine)
    for mark in marks:
        if isinstance(mark, Brush):
            painter.fillPath(outline(mapping, mark), faded(colour, 0.22 if is_bold else 0.14))
        else:
            painter.strokePath(outline(mapping, mark), pen)

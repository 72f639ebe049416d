"""The found notes with their names, and a keyboard beside them."""

from collections.abc import Mapping as ByKey
from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from unweave.project import key_hertz
from unweave_app.document.notes import Shown
from unweave_app.document.viewport import Range
from unweave_app.theme import PLOT
from unweave_app.tools.shapes import Mapping
from unweave_app.wording import note_name

if TYPE_CHECKING:
    from unweave.events import Note

_NOBODYS = "#aab2c0"
_MOST_NOTES = 3000
_MOST_CURVES = 400
"""With more in view, only the longest are drawn, and they are drawn straight."""
_WIDTH = 4
_NAME_PIXELS = (24, 11)
_LABEL_PIXELS = 22
_BLACK_KEYS = (1, 3, 6, 8, 10)
_PIANO = range(21, 109)


def draw_notes(
    painter: QPainter, mapping: Mapping, shown: Shown, colours: ByKey[int, str], time: Range
) -> None:
    """Each has its source's colour, by its id, and a white dot if the user gave it to that source.
    A name is drawn where it has room."""
    table = shown.table
    indices = sorted(table.within(time), key=lambda n: table.starts[n] - table.stops[n])[
        :_MOST_NOTES
    ]
    _use_small_type(painter)
    taken: list[QRectF] = []
    drawn: set[int] = set()
    for index in indices:
        note = table.notes[index]
        line = _line_of(mapping, note, is_straight=len(indices) > _MOST_CURVES)
        colour = QColor(colours.get(shown.owners[index], _NOBODYS)).lighter(115)
        if id(note) in drawn:  # a second player in unison
            _stroke(painter, line, colour, _WIDTH, Qt.PenStyle.DotLine)
            continue
        drawn.add(id(note))
        _stroke(painter, line, QColor("black"), _WIDTH + 3)
        _stroke(painter, line, colour, _WIDTH)
        if shown.is_given[index]:
            painter.setPen(QPen(QColor("black"), 1.5))
            painter.setBrush(QColor("white"))
            painter.drawEllipse((line[len(line) // 2] + line[(len(line) - 1) // 2]) / 2, 4, 4)
        place = QRectF(line[0].x(), line[0].y() - _NAME_PIXELS[1] - _WIDTH, *_NAME_PIXELS)
        if line[-1].x() - line[0].x() >= place.width() - 4 and not any(
            map(place.intersects, taken)
        ):
            taken.append(place)
            _draw_name(painter, place, note)


def draw_pointed(painter: QPainter, mapping: Mapping, note: "Note", *, is_chosen: bool) -> None:
    """A white frame around a note, which is dashed while the mouse only rests on it."""
    line = _line_of(mapping, note, is_straight=False)
    heights = [point.y() for point in line]
    frame = QRectF(QPointF(line[0].x(), min(heights)), QPointF(line[-1].x(), max(heights)))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(
        QPen(QColor("white"), 1.5, Qt.PenStyle.SolidLine if is_chosen else Qt.PenStyle.DotLine)
    )
    painter.drawRoundedRect(frame.adjusted(-3, -5, 3, 5), 3, 3)


def draw_keyboard(painter: QPainter, mapping: Mapping, lit: "Note | None") -> None:
    """In place of the axis of frequencies, with the name of each C."""
    area = mapping.area()
    margin = QRectF(0, area.top(), area.left(), area.height())
    painter.setClipRect(margin)
    painter.fillRect(margin, QColor(PLOT))
    _use_small_type(painter)
    edges = [
        pixel.y()
        for pixel in mapping.pixels_at([(0, float(key_hertz(key - 0.5))) for key in range(129)])
    ]
    left, width = _LABEL_PIXELS, margin.width() - _LABEL_PIXELS - 1

    def keys(low: int, high: int, share: float = 1) -> QRectF:
        return QRectF(left, edges[high + 1], share * width, edges[low] - edges[high + 1])

    painter.fillRect(keys(_PIANO[0], _PIANO[-1]), QColor("#d8dce4"))
    for key in _PIANO:
        if key % 12 in _BLACK_KEYS:
            painter.fillRect(keys(key, key, 0.62), QColor("#15181f"))
        if key % 12 in (0, 5):
            painter.fillRect(QRectF(left, edges[key], width, 0.6), QColor("#6b7280"))
        if key % 12 == 0:
            painter.setPen(QColor(_NOBODYS))
            place = QRectF(0, keys(key, key).center().y() - 8, left - 2, 16)
            flags = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            painter.drawText(place, flags, note_name(float(key_hertz(key))))
    if lit and (key := round(lit.key)) in _PIANO:
        painter.fillRect(keys(key, key), QColor("#ffc247"))


def _line_of(mapping: Mapping, note: "Note", *, is_straight: bool) -> list[QPointF]:
    """A little short at its end, so that two notes of one pitch can be told apart."""
    if is_straight or len(note.keys) < 2:
        return mapping.pixels_at([(time, float(key_hertz(note.key))) for time in note.time])
    line = mapping.pixels_at(note.points)
    end = max(line[-1].x() - 2, line[0].x() + 1)
    return [point for point in line if point.x() < end] + [QPointF(end, line[-1].y())]


def _stroke(
    painter: QPainter,
    line: list[QPointF],
    colour: QColor,
    width: float,
    style: Qt.PenStyle = Qt.PenStyle.SolidLine,
) -> None:
    painter.setPen(QPen(colour, width, style, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.RoundJoin))
    painter.drawPolyline(line)


def _draw_name(painter: QPainter, place: QRectF, note: "Note") -> None:
    name = note_name(float(key_hertz(note.key)))
    width = painter.fontMetrics().horizontalAdvance(name) + 2
    painter.fillRect(QRectF(place.x(), place.y(), width, place.height()), QColor(0, 0, 0, 170))
    painter.setPen(QColor("white"))
    painter.drawText(QPointF(place.x() + 1, place.bottom() - 2), name)


def _use_small_type(painter: QPainter) -> None:
    font = painter.font()
    font.setPixelSize(_NAME_PIXELS[1] - 1)
    painter.setFont(font)

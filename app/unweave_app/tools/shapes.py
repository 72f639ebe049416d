"""Marks as outlines on the screen."""

from collections.abc import Sequence
from typing import Protocol

from msgspec.structs import replace
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QBrush,
    QColor,
    QPainter,
    QPainterPath,
    QPainterPathStroker,
    QPen,
    QPolygonF,
    QTransform,
)

from unweave.project import Band, Box, Brush, Eraser, Harmonics, Lasso, Mark, Point, Span
from unweave_app.theme import faded


class Mapping(Protocol):
    def area(self) -> QRectF: ...

    def pixel_at(self, seconds: float, hertz: float) -> QPointF: ...

    def pixels_at(self, points: Sequence[Point]) -> list[QPointF]: ...


def outline(mapping: Mapping, mark: Mark) -> QPainterPath:
    path, area = QPainterPath(), mapping.area().adjusted(-4, -4, 4, 4)
    if isinstance(mark, Brush | Eraser):
        return _stroke(mapping, mark)
    if isinstance(mark, Harmonics):
        for number in range(1, mark.partials + 1):
            path.addPolygon(
                QPolygonF(mapping.pixels_at([(t, hz * number) for t, hz in mark.points]))
            )
    elif isinstance(mark, Lasso):
        path.addPolygon(QPolygonF(mapping.pixels_at(mark.points)))
        path.closeSubpath()
    else:
        time = (-1e6, 1e6) if isinstance(mark, Band) else mark.time
        hz = (-1e6, 1e7) if isinstance(mark, Span) else mark.hz
        path.addRect(
            QRectF(*mapping.pixels_at(list(zip(time, hz, strict=True)))).normalized() & area
        )
    return path


def touchable(mapping: Mapping, mark: Mark) -> QPainterPath:
    """The area in which a click means this mark."""
    path = outline(mapping, mark)
    return _widened(path, 7) if isinstance(mark, Harmonics) else path


def _widened(path: QPainterPath, width: float) -> QPainterPath:
    stroker = QPainterPathStroker()
    stroker.setWidth(width)
    stroker.setCapStyle(Qt.PenCapStyle.RoundCap)
    stroker.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    return stroker.createStroke(path)


def _stroke(mapping: Mapping, mark: Brush | Eraser) -> QPainterPath:
    (time, hz), pixels = mark.points[0], mapping.pixels_at(mark.points)
    reach = (
        mapping.pixel_at(time + mark.radius_s, hz * 2 ** min(mark.radius_octaves, 20)) - pixels[0]
    )
    wide, tall = max(reach.x(), 0.5), max(-reach.y(), 0.5)
    line = QPainterPath()
    line.addPolygon(QPolygonF([pixels[0] - QPointF(0.01, 0), *pixels]))
    squash = QTransform.fromScale(1, tall / wide)
    return squash.map(_widened(squash.inverted()[0].map(line), 2 * wide))


def draw_mark(painter: QPainter, mapping: Mapping, mark: Mark, colour: str, *, bold: bool) -> None:
    """ "Here" is a wash of the source's colour, and "not here" is hatched."""
    path = outline(mapping, mark)
    if isinstance(mark, Eraser):
        painter.fillPath(path, faded("white", 0.3))
        return
    colour = QColor(colour).lighter(160).name()  # or it would vanish on its own stem's colour
    here, edge = mark.says == "here", faded(colour, 1 if bold else 0.8)
    pen = QPen(edge, 1, Qt.PenStyle.SolidLine if here else Qt.PenStyle.DashLine)
    if isinstance(mark, Harmonics):
        painter.strokePath(path, pen)
        return
    wash = (
        (0.12 + 0.2 * mark.strength)
        * (1 if bold else 0.8)
        * (1.7 if isinstance(mark, Brush) else 1)
    )
    painter.fillPath(path, faded(colour if here else "black", wash))
    if not here:
        painter.fillPath(path, QBrush(edge, Qt.BrushStyle.BDiagPattern))
    if not isinstance(mark, Brush):
        painter.strokePath(path, pen)


def draw_frame(painter: QPainter, rectangle: QRectF) -> None:
    """Around something that is selected."""
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for pen in (QPen(QColor("black"), 1.5), QPen(QColor("white"), 1.5, Qt.PenStyle.DashLine)):
        painter.setPen(pen)
        painter.drawRect(rectangle)


def moved(mark: Mark, seconds: float, ratio: float) -> Mark:
    """Later by ``seconds``, and higher by ``ratio``."""
    changes: dict[str, object] = {}
    if isinstance(mark, Box | Span):
        changes["time"] = tuple(round(time + seconds, 4) for time in mark.time)
    if isinstance(mark, Box | Band):
        changes["hz"] = tuple(round(min(hz * ratio, 1e6), 2) for hz in mark.hz)
    if isinstance(mark, Lasso | Brush | Harmonics | Eraser):
        changes["points"] = tuple(
            (round(t + seconds, 4), round(min(hz * ratio, 1e6), 2)) for t, hz in mark.points
        )
    return replace(mark, **changes)

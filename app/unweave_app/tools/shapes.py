"""Marks as outlines on the screen."""

from collections.abc import Sequence
from typing import Protocol

from msgspec.structs import replace
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import (
    QColor,
    QImage,
    QPainter,
    QPainterPath,
    QPainterPathStroker,
    QPen,
    QPolygonF,
    QTransform,
)

from unweave.project import Band, Box, Brush, Eraser, Harmonics, Lasso, Mark, Point, Span, is_fix
from unweave_app.theme import faded, icon

# Ranges beyond any view, for the side on which a band or a span has no end.
_ALL_SECONDS = (-1e6, 1e6)
_ALL_HERTZ = (-1e6, 1e7)
_HIGHEST_HZ = 1e6
"""A mark that is moved up stops here."""
_PIN_SIZE = QSizeF(14, 14)
_FIX_PIXELS = 2.2
_HINT_PIXELS = 1.3
"""The widths of the marks' edges."""
_MOST_RIM_POINTS = 60
"""The time to find a stroke's edge grows with the square of its points."""
OFFER_COLOUR = "#b6ff3c"
"""Brighter than any source, and far from the blue of the spectrogram."""
_TOUCH_PIXELS = 7
"""The width in which a harmonic's line can be clicked."""


class Mapping(Protocol):
    """From seconds and hertz to pixels."""

    def area(self) -> QRectF: ...

    def pixel_at(self, seconds: float, hertz: float) -> QPointF: ...

    def pixels_at(self, points: Sequence[Point]) -> list[QPointF]: ...


def outline(mapping: Mapping, mark: Mark) -> QPainterPath:
    """A mark's shape in pixels: an area, or for harmonics a line for each partial."""
    if isinstance(mark, Brush | Eraser):
        return _stroke(mapping, mark)
    path = QPainterPath()
    if isinstance(mark, Harmonics):
        for number in range(1, mark.partials + 1):
            partial = [(time, hz * number) for time, hz in mark.points]
            path.addPolygon(QPolygonF(mapping.pixels_at(partial)))
    elif isinstance(mark, Lasso):
        path.addPolygon(QPolygonF(mapping.pixels_at(mark.points)))
        path.closeSubpath()
    else:
        seconds = _ALL_SECONDS if isinstance(mark, Band) else mark.time
        hertz = _ALL_HERTZ if isinstance(mark, Span) else mark.hz
        corners = mapping.pixels_at(list(zip(seconds, hertz, strict=True)))
        just_beyond_view = mapping.area().adjusted(-4, -4, 4, 4)  # so that a cut edge is not seen
        path.addRect(QRectF(*corners).normalized() & just_beyond_view)
    return path


def touchable(mapping: Mapping, mark: Mark) -> QPainterPath:
    """The area in which a click means this mark."""
    path = outline(mapping, mark)
    return _widened(path, _TOUCH_PIXELS) if isinstance(mark, Harmonics) else path


def covers(cover: QPainterPath, path: QPainterPath) -> bool:
    """Whether no pixel of an area shows beside another.

    It is drawn, because `QPainterPath.subtracted` can take minutes on a traced series of partials.
    """
    bounds = path.boundingRect().toAlignedRect().adjusted(0, 0, 1, 1)
    image = QImage(bounds.size(), QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        painter.translate(-bounds.topLeft())
        painter.fillPath(path, QColor("white"))
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Clear)
        painter.fillPath(cover, QColor("white"))
    return not bytes(image.constBits()).strip(b"\0")


def _widened(path: QPainterPath, width: float) -> QPainterPath:
    """The area that a round pen, ``width`` pixels across, covers along a path."""
    stroker = QPainterPathStroker()
    stroker.setWidth(width)
    stroker.setCapStyle(Qt.PenCapStyle.RoundCap)
    stroker.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    return stroker.createStroke(path)


def _stroke(mapping: Mapping, mark: Brush | Eraser, *, most_points: int = 0) -> QPainterPath:
    """The area that a brush covers. Its tip is an ellipse on screen.

    Qt's pens are round, so the line is squashed until the tip is too, and stretched back after.
    """
    time, hz = mark.points[0]
    stride = 1 + len(mark.points) // most_points if most_points else 1
    pixels = mapping.pixels_at([*mark.points[:-1:stride], mark.points[-1]])
    corner = mapping.pixel_at(time + mark.radius_s, hz * 2 ** min(mark.radius_octaves, 20))
    reach = corner - pixels[0]
    radius_x = max(reach.x(), 0.5)
    radius_y = max(-reach.y(), 0.5)
    line = QPainterPath()
    line.addPolygon(QPolygonF([pixels[0] - QPointF(0.01, 0), *pixels]))  # a lone dab needs a length
    stretch = QTransform.fromScale(1, radius_y / radius_x)
    squash, _ = stretch.inverted()
    return stretch.map(_widened(squash.map(line), 2 * radius_x))


def draw_mark(painter: QPainter, mapping: Mapping, mark: Mark, colour: str, *, bold: bool) -> None:
    """Draw a mark as an outline, so that its sound shows: solid for "here", and dashed for "not
    here". A fix is heavier, a weak mark is fainter, and one that is kept to its place has a pin."""
    path = outline(mapping, mark)
    if isinstance(mark, Eraser):
        painter.fillPath(path, faded("white", 0.3))
        return
    if isinstance(mark, Brush):
        path = _rim(mapping, mark)
    colour = QColor(colour).lighter(150).name()  # or it would vanish on its own stem's colour
    opacity = (1 if bold else 0.65) * (0.5 + 0.5 * mark.strength)
    width = _FIX_PIXELS if is_fix(mark) else _HINT_PIXELS
    style = Qt.PenStyle.SolidLine if mark.says == "here" else Qt.PenStyle.DashLine
    if isinstance(mark, Harmonics):
        width = 1
    else:
        painter.strokePath(path, QPen(faded("black", 0.6 * opacity), width + 2))
    painter.strokePath(path, QPen(faded(colour, opacity), width, style))
    if mark.local:
        corner = path.boundingRect().topLeft()
        icon("pin", "white").paint(painter, QRectF(corner, _PIN_SIZE).toRect())


def _rim(mapping: Mapping, mark: Brush) -> QPainterPath:
    """The edge of a stroke's area, without the lines that cross inside it."""
    return _stroke(mapping, mark, most_points=_MOST_RIM_POINTS).simplified()


def draw_offer(painter: QPainter, mapping: Mapping, mark: Mark) -> None:
    """Draw what a click would mark: bright, on a dark edge, so that it shows on any sound."""
    path = outline(mapping, mark)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    if not isinstance(mark, Harmonics):
        painter.fillPath(path, faded(OFFER_COLOUR, 0.3))
    painter.strokePath(path, QPen(faded("black", 0.8), 4.5))
    painter.strokePath(path, QPen(QColor(OFFER_COLOUR), 2))


def draw_frame(painter: QPainter, rectangle: QRectF) -> None:
    """Draw the dashed frame around something that is selected."""
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for pen in (QPen(QColor("black"), 1.5), QPen(QColor("white"), 1.5, Qt.PenStyle.DashLine)):
        painter.setPen(pen)
        painter.drawRect(rectangle)


def moved(mark: Mark, seconds: float, ratio: float) -> Mark:
    """The mark, later by ``seconds`` and higher by ``ratio``."""
    changes: dict[str, object] = {}
    if isinstance(mark, Box | Span):
        changes["time"] = tuple(round(time + seconds, 4) for time in mark.time)
    if isinstance(mark, Box | Band):
        changes["hz"] = tuple(round(min(hz * ratio, _HIGHEST_HZ), 2) for hz in mark.hz)
    if isinstance(mark, Lasso | Brush | Harmonics | Eraser):
        changes["points"] = tuple(
            (round(time + seconds, 4), round(min(hz * ratio, _HIGHEST_HZ), 2))
            for time, hz in mark.points
        )
    return replace(mark, **changes)

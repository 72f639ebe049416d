"""The sources' markers on the pan map: a line at each position, under a flag with the name."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from unweave.project import Position
from unweave_app.theme import PLOT, faded
from unweave_app.views.pan_plot import PanPlot

_GRAB_PIXELS = 7
_SELECTED_LEAD_PIXELS = 3
"""The selected marker counts as so much nearer, so that it wins over one beside it."""
_WIDEST_NAME_PIXELS = 80
_FLAG_GAP_PIXELS = 2
_FLAG_ROWS = 2
_DARK_COLOUR = 0.35
"""The lightness up to which a flag's name is written in white."""


class Markers:
    """The markers for ``positions``, by source index, laid out on the plot as it is now."""

    def __init__(self, plot: PanPlot, positions: dict[int, Position]) -> None:
        self._plot = plot
        self._positions = positions
        self._sources = plot.document.project.sources
        self._selected = plot.document.selected
        self._flags: dict[int, QRectF] = {}
        left_to_right = sorted(positions, key=lambda index: positions[index].pan)
        for row in range(_FLAG_ROWS):
            self._place_flags(left_to_right[row::_FLAG_ROWS], row)

    def at(self, pixel: QPointF) -> int | None:
        """The index of the source whose flag is at a pixel, or whose line is nearest in reach."""
        for index, flag in self._flags.items():
            if flag.contains(pixel):
                return index
        distances = {}
        for index, position in self._positions.items():
            offset = self._plot.pixel_of(position) - pixel
            at_other_delay = self._plot.gives_delay(pixel) and abs(offset.y()) > 2 * _GRAB_PIXELS
            if abs(offset.x()) <= _GRAB_PIXELS and not at_other_delay:
                lead = _SELECTED_LEAD_PIXELS if index == self._selected else 0
                distances[index] = abs(offset.x()) - lead
        return min(distances, key=lambda index: distances[index], default=None)

    def draw(self, painter: QPainter) -> None:
        """Draw them all, with the selected one on top."""
        for index in sorted(self._positions, key=lambda index: index == self._selected):
            self._draw_width(painter, index)
            self._draw_marker(painter, index)

    def _place_flags(self, indices: list[int], row: int) -> None:
        """Lay out one row: push flags right where they overlap, then back from the right edge."""
        metrics = self._plot.fontMetrics()
        area = self._plot.area()
        top = area.top() + 3 + row * (metrics.height() + 3)
        edge = float(_FLAG_GAP_PIXELS)
        for index in indices:
            name_width = metrics.horizontalAdvance(self._sources[index].name)
            width = min(name_width, _WIDEST_NAME_PIXELS) + 10
            centre = self._plot.pixel_of(self._positions[index]).x()
            left = max(centre - width / 2, edge)
            self._flags[index] = QRectF(left, top, width, metrics.height() + 1)
            edge = left + width + _FLAG_GAP_PIXELS
        edge = area.right() - _FLAG_GAP_PIXELS
        for index in reversed(indices):
            flag = self._flags[index]
            flag.moveRight(min(flag.right(), edge))
            edge = flag.left() - _FLAG_GAP_PIXELS

    def _draw_width(self, painter: QPainter, index: int) -> None:
        """Shade the pans that a wide source covers."""
        position = self._positions[index]
        if position.width:
            bottom_left = self._plot.to_pixel(position.pan - position.width, 0)
            top_right = self._plot.to_pixel(position.pan + position.width, 1)
            band = QRectF(bottom_left, top_right).normalized() & self._plot.area()
            painter.fillRect(band, faded(QColor(self._sources[index].colour or ""), 0.2))

    def _draw_marker(self, painter: QPainter, index: int) -> None:
        """Draw the line, dashed unless the position is locked, its flag, and a dot at its delay."""
        source = self._sources[index]
        position = self._positions[index]
        flag = self._flags[index]
        colour = QColor(source.colour or "")
        selected = index == self._selected
        spot = self._plot.pixel_of(position)

        style = Qt.PenStyle.SolidLine if position.locked else Qt.PenStyle.DashLine
        painter.setPen(QPen(colour, 2 if selected else 1.2, style))
        bottom = self._plot.area().bottom()
        painter.drawLine(QPointF(spot.x(), flag.bottom()), QPointF(spot.x(), bottom))

        painter.setPen(QPen(QColor("white" if selected else PLOT), 1.2))
        painter.setBrush(colour)
        painter.drawRoundedRect(flag, 4, 4)
        if self._plot.by_delay:
            painter.drawEllipse(spot, 5, 5)

        name = self._plot.fontMetrics().elidedText(
            source.name, Qt.TextElideMode.ElideRight, _WIDEST_NAME_PIXELS + 2
        )
        painter.setPen(QColor("black" if colour.lightnessF() > _DARK_COLOUR else "white"))
        painter.drawText(flag, Qt.AlignmentFlag.AlignCenter, name)

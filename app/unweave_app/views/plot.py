"""What the spectrogram and the pan map share: a plot with pictures below and drawing on top."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import pyqtgraph
from PySide6.QtCore import QPointF, QRect, QRectF
from PySide6.QtGui import QPainter

from unweave.arrays import Array
from unweave_app.document.viewport import Range, Scale
from unweave_app.theme import PLOT, PLOT_TEXT
from unweave_app.wording import clock, short_hertz

Ticks = list[tuple[float, str]]
"""Each tick's place on its axis, and its label."""
AXIS_WIDTH = 62
"""In pixels. The overview and the lanes leave the same margin, so that their times line up."""
WHEEL_NOTCH = 120
"""One notch of a mouse wheel, in Qt's eighths of a degree."""

# The least distance between ticks, which keeps their labels apart.
Y_TICK_PIXELS = 45
_TIME_TICK_PIXELS = 70
_CLOCK_STEPS_S = (15, 30, 60, 120, 300, 600)
_LONGEST_STEP_S = 1800
_ROOMY_DECADE_PIXELS = 60
"""A taller decade has ticks at 2 and 5 too."""


class _Axis(pyqtgraph.AxisItem):
    """An axis that asks a function for its ticks, given its range and its length in pixels."""

    def __init__(self, side: str, ticks: Callable[[Range, float], Ticks]) -> None:
        super().__init__(side, pen="#3b4352", textPen=PLOT_TEXT, maxTickLength=4)
        self.enableAutoSIPrefix(False)  # it would set the empty label anew at each change of range
        self._ticks = ticks
        self._labels: dict[float, str] = {}

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        self._labels = dict(self._ticks((low, high), size)) if high > low and size > 0 else {}
        return [(1, [value for value in self._labels if low <= value <= high])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [self._labels.get(value, "") for value in values]


class _Picture(pyqtgraph.ImageItem):
    """An image that is stretched smoothly."""

    def paint(self, painter: QPainter, *rest: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        super().paint(painter, *rest)

    def place(self, pixels: Array, x: Range, y: Range, **options: Any) -> None:
        """Show ``(rows, columns[, 4])`` pixels over these ranges of the plot's coordinates."""
        self.setImage(pixels, autoLevels=False, **options)
        self.setRect(QRectF(x[0], y[0], x[1] - x[0], y[1] - y[0]))


class Plot(pyqtgraph.PlotWidget):
    """Scene coordinates are pixels of the widget. Subclasses handle the mouse themselves."""

    def __init__(self, name: str, axis_width: int = AXIS_WIDTH, x_side: str = "bottom") -> None:
        axes = {"left": _Axis("left", self.y_ticks), x_side: _Axis(x_side, self.x_ticks)}
        super().__init__(background=PLOT, axisItems=axes, enableMenu=False)
        self._sides = list(axes)
        self.plotItem.showAxis("bottom", x_side == "bottom")
        axes["left"].setWidth(axis_width)
        self.plotItem.layout.setContentsMargins(0, 0, 0, 0)
        self.plotItem.hideButtons()
        self.box = self.plotItem.getViewBox()
        self.box.setMouseEnabled(False, False)
        self.box.disableAutoRange()
        self.setAccessibleName(name)
        self.setAcceptDrops(False)
        self.viewport().setAcceptDrops(False)

    def x_ticks(self, span: Range, pixels: float) -> Ticks:
        """The ticks for the range in view, on an axis that is ``pixels`` long."""
        return []

    def y_ticks(self, span: Range, pixels: float) -> Ticks:
        """The ticks for the range in view, on an axis that is ``pixels`` long."""
        return []

    def overlay(self, painter: QPainter) -> None:
        """Draw over the pictures, in pixels."""

    def add_picture(self) -> _Picture:
        """A new, empty picture on top of those that the plot has."""
        picture = _Picture(axisOrder="row-major")
        self.box.addItem(picture)
        return picture

    def show_range(self, x: Range, y: Range) -> None:
        """Bring these ranges into view, and make the ticks anew."""
        self.box.setRange(xRange=x, yRange=y, padding=0)
        for side in self._sides:
            self.plotItem.getAxis(side).picture = None
        self.redraw()

    def redraw(self) -> None:
        self.viewport().update()

    def area(self) -> QRectF:
        """The pixels inside the axes."""
        area: QRectF = self.box.mapRectToScene(self.box.rect())
        return area

    def to_pixel(self, x: float, y: float) -> QPointF:
        return self.to_pixels([(x, y)])[0]

    def to_pixels(self, points: Iterable[tuple[float, float]]) -> list[QPointF]:
        """Where points in the plot's coordinates are on the widget."""
        area = self.area()
        (left, right), (low, high) = self.box.viewRange()
        x_scale = area.width() / (right - left)
        y_scale = area.height() / (high - low)
        x_origin = area.left() - x_scale * left
        y_origin = area.bottom() + y_scale * low
        return [QPointF(x_origin + x_scale * x, y_origin - y_scale * y) for x, y in points]

    def from_pixel(self, pixel: QPointF) -> tuple[float, float]:
        """The plot's coordinates at a pixel of the widget."""
        area = self.area()
        (left, right), (low, high) = self.box.viewRange()
        across = (pixel.x() - area.left()) / max(area.width(), 1)
        up = (area.bottom() - pixel.y()) / max(area.height(), 1)
        return left + across * (right - left), low + up * (high - low)

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.overlay(painter)
        painter.restore()


def round_steps(span: Range, pixels: float, *, apart: float) -> tuple[float, list[float]]:
    """A round step for an axis that is ``pixels`` long, and its multiples within ``span``.

    It is the least of 1, 2 or 5 times a power of ten that covers ``apart`` pixels.
    """
    least = (span[1] - span[0]) * apart / pixels
    power = 10 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    return step, _multiples(step, span)


def _multiples(step: float, span: Range) -> list[float]:
    return [step * n for n in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)]


def time_ticks(span: Range, pixels: float) -> Ticks:
    """Ticks for a span of seconds. Long steps are those of a clock, rather than of tens."""
    step, _ = round_steps(span, pixels, apart=_TIME_TICK_PIXELS)
    if step > 10:
        long_enough = [seconds for seconds in _CLOCK_STEPS_S if seconds >= step * 0.75]
        step = min(long_enough, default=_LONGEST_STEP_S)
    decimals = max(0, -math.floor(math.log10(step)))
    return [(seconds, clock(seconds, decimals)) for seconds in _multiples(step, span)]


def frequency_ticks(scale: Scale, span: Range, pixels: float) -> Ticks:
    """Ticks for a span of heights: by decades over more than three octaves, and else even."""
    low, high = (float(scale.hertz(height)) for height in span)
    if scale.logarithmic and high > 8 * low:
        decade_pixels = pixels / math.log10(high / low)
        factors = (1, 2, 5) if decade_pixels > _ROOMY_DECADE_PIXELS else (1,)
        values = [float(factor * 10**power) for power in range(1, 6) for factor in factors]
    else:
        _, values = round_steps((low, high), pixels, apart=Y_TICK_PIXELS)
    return [(float(scale.height(hertz)), short_hertz(hertz)) for hertz in values]

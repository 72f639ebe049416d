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
AXIS_WIDTH = 52


class _Axis(pyqtgraph.AxisItem):
    def __init__(self, side: str, ticks: Callable[[Range, float], Ticks]) -> None:
        super().__init__(side, pen="#3b4352", textPen=PLOT_TEXT, maxTickLength=4)
        self._ticks = ticks
        self._labels: dict[float, str] = {}

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        self._labels = dict(self._ticks((low, high), size)) if high > low and size > 0 else {}
        return [(1, [value for value in self._labels if low <= value <= high])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [self._labels.get(value, "") for value in values]


class _Picture(pyqtgraph.ImageItem):
    def paint(self, painter: QPainter, *rest: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        super().paint(painter, *rest)

    def place(self, pixels: Array, x: Range, y: Range, **options: Any) -> None:
        self.setImage(pixels, autoLevels=False, **options)
        self.setRect(QRectF(x[0], y[0], x[1] - x[0], y[1] - y[0]))


class Plot(pyqtgraph.PlotWidget):
    """Scene coordinates are pixels of the widget. Subclasses handle the mouse themselves."""

    def __init__(self, name: str, axis_width: int = AXIS_WIDTH) -> None:
        axes = {"left": _Axis("left", self.y_ticks), "bottom": _Axis("bottom", self.x_ticks)}
        super().__init__(background=PLOT, axisItems=axes, enableMenu=False)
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
        return []

    def y_ticks(self, span: Range, pixels: float) -> Ticks:
        return []

    def overlay(self, painter: QPainter) -> None:
        """Draw over the pictures, in pixels."""

    def add_picture(self) -> _Picture:
        picture = _Picture(axisOrder="row-major")
        self.box.addItem(picture)
        return picture

    def show_range(self, x: Range, y: Range) -> None:
        self.box.setRange(xRange=x, yRange=y, padding=0)
        for side in ("left", "bottom"):
            self.plotItem.getAxis(side).picture = None
        self.redraw()

    def redraw(self) -> None:
        self.viewport().update()

    def area(self) -> QRectF:
        area: QRectF = self.box.mapRectToScene(self.box.rect())
        return area

    def to_pixel(self, x: float, y: float) -> QPointF:
        return self.to_pixels([(x, y)])[0]

    def to_pixels(self, points: Iterable[tuple[float, float]]) -> list[QPointF]:
        area, ((left, right), (low, high)) = self.area(), self.box.viewRange()
        across, up = area.width() / (right - left), area.height() / (high - low)
        x0, y0 = area.left() - across * left, area.bottom() + up * low
        return [QPointF(x0 + across * x, y0 - up * y) for x, y in points]

    def from_pixel(self, pixel: QPointF) -> tuple[float, float]:
        area, ((left, right), (low, high)) = self.area(), self.box.viewRange()
        across = (pixel.x() - area.left()) / max(area.width(), 1)
        up = (area.bottom() - pixel.y()) / max(area.height(), 1)
        return left + across * (right - left), low + up * (high - low)

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.overlay(painter)
        painter.restore()


def round_steps(span: Range, pixels: float, apart: float) -> tuple[float, list[float]]:
    """A step of 1, 2 or 5 times a power of ten that is ``apart`` pixels or more, and its
    multiples."""
    least = (span[1] - span[0]) * apart / pixels
    power = 10 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    return step, _multiples(step, span)


def _multiples(step: float, span: Range) -> list[float]:
    return [step * n for n in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)]


def time_ticks(span: Range, pixels: float) -> Ticks:
    step = round_steps(span, pixels, 70)[0]
    if step > 10:
        step = next((s for s in (15, 30, 60, 120, 300, 600) if s >= step * 0.75), 1800)
    decimals = max(0, -math.floor(math.log10(step)))
    return [(seconds, clock(seconds, decimals)) for seconds in _multiples(step, span)]


def frequency_ticks(scale: Scale, span: Range, pixels: float) -> Ticks:
    low, high = (float(scale.hertz(height)) for height in span)
    if scale.logarithmic and high > 8 * low:
        factors = (1, 2, 5) if pixels / math.log10(high / low) > 60 else (1,)
        values = [float(factor * 10**power) for power in range(1, 6) for factor in factors]
    else:
        values = round_steps((low, high), pixels, 45)[1]
    return [(float(scale.height(hertz)), short_hertz(hertz)) for hertz in values]

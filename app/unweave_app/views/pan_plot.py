"""The pan map as a plot: its picture, its axes, and the curves that stand above it."""

from functools import partial

import numpy as np
import pyqtgraph
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from unweave.audio import Recording
from unweave.project import Position
from unweave_app.document.viewport import Range, Region, Scale
from unweave_app.session import Session
from unweave_app.theme import PLOT, PLOT_TEXT, faded
from unweave_app.views.pan_picture import PanPicture, draw_pans
from unweave_app.views.plot import Y_TICK_PIXELS, Plot, Ticks, frequency_ticks, round_steps

PAN_RANGE = (-1.07, 1.07)
"""A little more than the map, so that a marker at either side can be seen and grabbed."""
PAN_TICKS: Ticks = [(-1, "L"), (-0.5, "50"), (0, "Centre"), (0.5, "50"), (1, "R")]
_TOP = 1.42
"""The map fills the heights from 0 to 1; the profile and the markers' names stand above it."""
_BASELINE = 1.01
_PROFILE_HEIGHT = 0.24
_SPREAD_HEIGHT = 0.2
_LEAST_SPREAD = 0.01
"""A spread's tails are left out below this, or all would lie over each other on the baseline."""

# Powers below 1 bring out the faint ridges.
_DELAY_GAMMA = 0.5
_FREQUENCY_GAMMA = 0.6
_MID_BLUE = "#4a78b8"
_LIGHT_BLUE = "#b7d3f0"
COLOURS = [PLOT, "#1d3157", _MID_BLUE, _LIGHT_BLUE, "#ffffff"]


class PanPlot(Plot):
    """Pan from left to right, against frequency or delay. It maps the selected region, if any."""

    def __init__(self, session: Session) -> None:
        super().__init__("Pan map", axis_width=36)
        self.session = session
        self.document = session.document
        self.picture: PanPicture | None = None
        self.by_delay = False
        self._image = self.add_picture()
        self._worker = session.worker()
        self._content: tuple[Recording, tuple[int, int], Region | None] | None = None
        """The recording, channels and region that were last asked for."""
        session.results.changed.connect(self.redraw)
        self.setMinimumSize(260, 150)
        self.show_range(PAN_RANGE, (0, _TOP))
        self.document.changed.connect(self._refresh)
        session.channels.changed.connect(self._refresh)
        session.viewport.selection_changed.connect(self._refresh)

    def x_ticks(self, span: Range, pixels: float) -> Ticks:
        return PAN_TICKS

    def y_ticks(self, span: Range, pixels: float) -> Ticks:
        if self.picture is None:
            return []
        if self.by_delay:
            most_ms = float(self.picture.delays_ms[-1])
            _, delays_ms = round_steps((-most_ms, most_ms), pixels, apart=Y_TICK_PIXELS)
            return [(self._height(ms), f"{ms:g}") for ms in delays_ms]
        ticks = frequency_ticks(Scale(self.picture.top_hz), (0, 1), pixels / _TOP)
        return [(height, label) for height, label in ticks if height <= 1]

    def show_delays(self, on: bool) -> None:
        """Put delay on the vertical axis, or else frequency."""
        self.by_delay = on
        self._show(self.picture)

    def pixel_of(self, position: Position) -> QPointF:
        """Where a position is; halfway up, if the map does not show delays."""
        height = self._height(position.delay_ms) if self.by_delay else 0.5
        return self.to_pixel(position.pan, height)

    def gives_delay(self, pixel: QPointF) -> bool:
        """Whether a pixel's height stands for a delay."""
        return self.by_delay and self.from_pixel(pixel)[1] <= 1

    def position_at(self, pixel: QPointF, *, snapped: bool = True) -> Position:
        """The position at a pixel; if ``snapped``, that of the ridge near it."""
        assert self.picture
        x, height = self.from_pixel(pixel)
        pan = min(max(x, -1.0), 1.0)
        delay_ms = None
        if self.gives_delay(pixel):
            delay_ms = float((2 * max(height, 0) - 1) * self.picture.delays_ms[-1])
        if snapped:
            return self.picture.ridge_near(pan, delay_ms)
        return Position(round(pan, 3), round(delay_ms or 0, 3))

    def overlay(self, painter: QPainter) -> None:
        if self.picture is None:
            self._draw_placeholder(painter)
        else:
            self._draw_profile(painter, self.picture)
            self._draw_spreads(painter)

    def _draw_placeholder(self, painter: QPainter) -> None:
        painter.setPen(QColor(PLOT_TEXT))
        painter.drawText(self.area(), Qt.AlignmentFlag.AlignCenter, "Mapping…")

    def _draw_profile(self, painter: QPainter, picture: PanPicture) -> None:
        """Draw how much sound each pan holds."""
        heights = _BASELINE + _PROFILE_HEIGHT * np.sqrt(picture.profile)
        curve = zip(picture.pans.tolist(), heights.tolist(), strict=True)
        painter.setPen(QPen(QColor(_LIGHT_BLUE), 1))
        painter.setBrush(faded(_MID_BLUE, 0.55))
        painter.drawPolygon(QPolygonF(self.to_pixels([(-1, _BASELINE), *curve, (1, _BASELINE)])))

    def _draw_spreads(self, painter: QPainter) -> None:
        """Draw what the last fit learned, as a curve for each source over the profile."""
        take = self.session.results.take
        if take is None:
            return
        state = self.document.state
        sources = dict(zip(state.ids, state.project.sources, strict=True))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for index, spread in take.separation.spreads.items():
            source = sources.get(take.state.ids[index])
            if source is None or not spread.any():
                continue
            pans = np.linspace(-1, 1, len(spread))
            curve = [
                (pan, _BASELINE + _SPREAD_HEIGHT * weight)
                for pan, weight in zip(pans.tolist(), spread.tolist(), strict=True)
                if weight > _LEAST_SPREAD
            ]
            painter.setPen(QPen(QColor(source.colour or ""), 1.2))
            painter.drawPolyline(self.to_pixels(curve))

    def _height(self, delay_ms: float) -> float:
        """Where a delay is on the map, from 0 to 1."""
        most_ms = float(self.picture.delays_ms[-1]) if self.picture else 1.0
        return min(max((delay_ms / most_ms + 1) / 2, 0), 1)

    def _refresh(self) -> None:
        """Map again if need be. Meanwhile the old picture stays, unless the recording is new."""
        stereo = self.session.channels.stereo
        pair = self.document.project.settings.pair_indices
        content = (stereo, pair, self.session.viewport.selection) if stereo else None
        if content != self._content:
            self._content = content
            if content is None:
                self._worker.cancel()
                self._show(None)
            elif content[0].channels > max(pair):
                self._worker.start(partial(draw_pans, *content), self._show)
        self.redraw()

    def _show(self, picture: PanPicture | None) -> None:
        self.picture = picture
        self._image.setVisible(picture is not None)
        if picture:
            if self.by_delay:
                brightness = np.abs(picture.by_delay) ** _DELAY_GAMMA
            else:
                brightness = picture.by_frequency**_FREQUENCY_GAMMA
            pixels = (brightness * 255).astype(np.uint8)
            table = pyqtgraph.ColorMap(None, COLOURS).getLookupTable(nPts=256)
            self._image.place(pixels, x=(-1.005, 1.005), y=(0, 1), lut=table)
        self.show_range(PAN_RANGE, (0, _TOP))

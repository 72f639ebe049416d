"""Which part of the recording is on screen, and which parts are looped and selected."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QObject, Signal

from unweave.arrays import Array

LOWEST_HZ = 25.0
_SHORTEST_S = 0.05
Range = tuple[float, float]


@dataclass(frozen=True)
class Scale:
    """Frequency as a height from 0 to 1."""

    top_hz: float
    logarithmic: bool = True

    def height(self, hertz: Array | float) -> Array:
        if not self.logarithmic:
            return np.asarray(hertz) / self.top_hz
        return np.asarray(
            np.log(np.maximum(hertz, 1) / LOWEST_HZ) / np.log(self.top_hz / LOWEST_HZ)
        )

    def hertz(self, height: Array | float) -> Array:
        if not self.logarithmic:
            return np.asarray(height) * self.top_hz
        return np.asarray(LOWEST_HZ * (self.top_hz / LOWEST_HZ) ** np.asarray(height))


@dataclass(frozen=True)
class Region:
    time: Range
    hz: Range


@dataclass(frozen=True)
class Display:
    """How the spectrogram is drawn."""

    window_size: int = 4096
    range_db: int = 60
    channel: int | None = None
    tinted: bool = True
    stem: int | None = None
    """The id of the one source to show."""


class Viewport(QObject):
    moved = Signal()
    display_changed = Signal()
    selection_changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.duration = 1.0
        self.time: Range = (0.0, 1.0)
        self.heights: Range = (0.0, 1.0)
        self.scale = Scale(22050)
        self.display = Display()
        self.selection: Region | None = None

    def reset(self, duration: float, sample_rate: int) -> None:
        self.duration, self.scale = duration, replace(self.scale, top_hz=max(sample_rate / 2, 100))
        size = int(np.clip(2 ** np.round(np.log2(0.07 * sample_rate)), 256, 16384))
        self.display = Display(size, self.display.range_db)
        self.select(None)
        self.show_all()
        self.display_changed.emit()

    def show_all(self) -> None:
        self.show((0, self.duration), (0, 1))

    def show(self, time: Range, heights: Range | None = None) -> None:
        self.time = _within(time, self.duration, _SHORTEST_S)
        self.heights = _within(heights or self.heights, 1.0, 0.005)
        self.moved.emit()

    def zoom(self, factor: float, around_s: float | None = None) -> None:
        factor = min(factor, (self.time[1] - self.time[0]) / _SHORTEST_S)
        self.show(_zoomed(self.time, factor, sum(self.time) / 2 if around_s is None else around_s))

    def zoom_frequency(self, factor: float, around_height: float) -> None:
        self.show(self.time, _zoomed(self.heights, factor, around_height))

    def scroll(self, seconds: float, height: float = 0.0) -> None:
        (start, stop), (low, high) = self.time, self.heights
        self.show((start + seconds, stop + seconds), (low + height, high + height))

    def set_logarithmic(self, logarithmic: bool) -> None:
        self.scale = replace(self.scale, logarithmic=logarithmic)
        self.show(self.time, (0, 1))
        self.display_changed.emit()

    def set_display(self, display: Display) -> None:
        if display != self.display:
            self.display = display
            self.display_changed.emit()

    def select(self, region: Region | None) -> None:
        if region != self.selection:
            self.selection = region
            self.selection_changed.emit()


def _zoomed(span: Range, factor: float, around: float) -> Range:
    return around + (span[0] - around) / factor, around + (span[1] - around) / factor


def _within(span: Range, limit: float, least: float) -> Range:
    length = min(max(span[1] - span[0], least), limit)
    start = min(max(span[0], 0.0), limit - length)
    return start, start + length

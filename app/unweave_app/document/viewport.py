"""Which part of the recording is on screen, how it is drawn, and which region is selected."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QObject, Signal

from unweave.arrays import Array

LOWEST_HZ = 25.0
"""The bottom of the logarithmic axis."""
_LOWEST_TOP_HZ = 100
"""Keeps the top of the axis above its bottom at any sample rate."""
_SHORTEST_S = 0.05
_LEAST_HEIGHT = 0.005
"""Zooming in stops at this share of the frequency axis, and at `_SHORTEST_S`."""
_WINDOW_S = 0.07
"""A new recording is drawn with the power of two nearest to this as its window."""
_WINDOW_SIZE_LIMITS = (256, 16384)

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
    """A rectangle of the spectrogram, in seconds and hertz."""

    time: Range
    hz: Range


@dataclass(frozen=True)
class Display:
    """How the spectrogram is drawn."""

    window_size: int = 4096
    """In samples."""
    range_db: int = 60
    channel: int | None = None
    """The index of the one channel to show and to play."""
    tinted: bool = True
    """Whether each source gives its colour to what it holds."""
    outlined: bool = True
    """Whether a line in its colour runs around what a muted source holds."""


class Viewport(QObject):
    """What the views share: `time` in seconds, `heights` on the `Scale`, and the selection."""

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
        """Show the whole of a new recording, with nothing selected."""
        self.duration = duration
        self.scale = replace(self.scale, top_hz=max(sample_rate / 2, _LOWEST_TOP_HZ))
        window_size = 2 ** np.round(np.log2(_WINDOW_S * sample_rate))
        self.display = Display(
            window_size=int(np.clip(window_size, *_WINDOW_SIZE_LIMITS)),
            range_db=self.display.range_db,
            outlined=self.display.outlined,
        )
        self.select(None)
        self.show_all()
        self.display_changed.emit()

    def show_all(self) -> None:
        self.show((0, self.duration), (0, 1))

    def show(self, time: Range, heights: Range | None = None) -> None:
        """Show these seconds and heights, as far as the recording reaches."""
        self.time = _within(time, limit=self.duration, shortest=_SHORTEST_S)
        self.heights = _within(heights or self.heights, limit=1.0, shortest=_LEAST_HEIGHT)
        self.moved.emit()

    def reveal(self, time: Range) -> None:
        """Scroll so that these seconds are in the middle, unless they are in view already."""
        start, stop = max(time[0], 0), min(time[1], self.duration)
        if start < self.time[0] or stop > self.time[1]:
            self.scroll((start + stop - sum(self.time)) / 2)

    def zoom(self, factor: float, around_s: float | None = None) -> None:
        """Magnify time by ``factor``. The second ``around_s``, or else the middle, stays put."""
        start, stop = self.time
        if around_s is None:
            around_s = (start + stop) / 2
        factor = min(factor, (stop - start) / _SHORTEST_S)
        self.show(_zoomed(self.time, factor, around_s))

    def zoom_frequency(self, factor: float, around_height: float) -> None:
        self.show(self.time, _zoomed(self.heights, factor, around_height))

    def scroll(self, seconds: float, height: float = 0.0) -> None:
        start, stop = self.time
        low, high = self.heights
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


def _within(span: Range, *, limit: float, shortest: float) -> Range:
    """``span``, moved and resized as little as it takes to lie between 0 and ``limit``."""
    length = min(max(span[1] - span[0], shortest), limit)
    start = min(max(span[0], 0.0), limit - length)
    return start, start + length

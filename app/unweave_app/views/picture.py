"""The spectrogram as pixels. Only what is on screen is computed, so any length draws as fast."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.runtime import Steps, map_in_steps
from unweave_app.document.viewport import Display, Range, Scale
from unweave_app.playback.mixer import Sound

_TILT_DB_PER_OCTAVE = 3.0
_NEUTRAL = np.array([(11, 14, 20), (24, 36, 62), (58, 88, 130), (140, 172, 204), (250, 252, 255)])
GREYS = np.array([np.interp(np.linspace(0, 4, 256), range(5), c) for c in _NEUTRAL.T], np.uint8).T
Colour = tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class Request:
    layers: Sequence[tuple[Sound, Colour | None]]
    """Their powers are summed, and each tints what it holds."""
    sample_rate: int
    time: Range
    heights: Range
    scale: Scale
    display: Display
    size: tuple[int, int]
    """Rows and columns."""
    top_db: float | None
    """The level that is drawn brightest. None takes it from this picture."""


@dataclass(frozen=True, eq=False)
class Picture:
    request: Request
    pixels: Array
    """uint8 ``(rows, columns, 4)``, lowest frequency first."""
    level_db: Array
    """Against a full-scale sine."""
    top_db: float

    def level_at(self, seconds: float, height: float) -> float | None:
        (start, stop), (low, high) = self.request.time, self.request.heights
        if not (start <= seconds < stop and low <= height < high):
            return None
        place = np.array([(height - low) / (high - low), (seconds - start) / (stop - start)])
        row, column = (place * self.level_db.shape).astype(int)
        return float(self.level_db[row, column])


def draw(request: Request) -> Steps[Picture]:
    size, (start, stop), (rows, columns) = request.display.window_size, request.time, request.size
    columns = int(np.clip(16 * (stop - start) * request.sample_rate / size, 2, columns))
    centres = (start + (np.arange(columns) + 0.5) / columns * (stop - start)) * request.sample_rate
    firsts = centres.astype(int) - size // 2
    edges = request.scale.hertz(np.linspace(*request.heights, rows + 1))

    def work(part: slice) -> Array:
        bins = edges * size / request.sample_rate
        return np.stack(
            [
                _rows(_power(sound, firsts[part], request.display), bins)
                for sound, _ in request.layers
            ]
        )

    power = np.concatenate((yield from map_in_steps(work, even_slices(columns, 64))), axis=2)
    level_db = 10 * np.log10(power.sum(axis=0) + np.float32(1e-20))
    shown = level_db + _TILT_DB_PER_OCTAVE * np.log2(
        np.maximum(edges[1:, None], 100) / 1000
    ).astype("f4")
    top_db = (
        max(float(np.percentile(shown[::2, ::2], 99.9)), -150)
        if request.top_db is None
        else request.top_db
    )
    brightness = np.clip(1 + (shown - top_db) / request.display.range_db, 0, 1)
    pixels = np.full((rows, columns, 4), 255, np.uint8)
    pixels[..., :3] = _coloured(brightness, power, [colour for _, colour in request.layers])
    return Picture(request, pixels, level_db, top_db)


def _power(sound: Sound, firsts: Array, display: Display) -> Array:
    """``(bins, columns)``."""
    import scipy.fft

    size = display.window_size
    frames = np.stack([sound(first, size).T for first in firsts.tolist()])
    if display.channel is not None:
        frames = frames[:, display.channel : display.channel + 1]
    spectrum = scipy.fft.rfft(frames * (np.hanning(size) * 4 / size).astype(np.float32))
    return np.ascontiguousarray((spectrum.real**2 + spectrum.imag**2).mean(axis=1).T)


def _rows(power: Array, edges: Array) -> Array:
    """A row shows the loudest of its bins, or interpolates if it is narrower than one."""
    last = len(power) - 1
    centres = np.minimum((edges[1:] + edges[:-1]) / 2, last)
    lower = np.minimum(centres.astype(int), last - 1)
    upper_share = (centres - lower).astype(np.float32)[:, None]
    rows: Array = power[lower] * (1 - upper_share) + power[lower + 1] * upper_share
    starts = np.minimum(np.ceil(edges).astype(int), last)
    for offset in range(int(np.diff(starts).max())):
        wide = np.flatnonzero(np.diff(starts) > offset)
        rows[wide] = np.maximum(rows[wide], power[starts[wide] + offset])
    return rows


def _coloured(brightness: Array, power: Array, colours: Sequence[Colour | None]) -> Array:
    if not any(colours):
        return np.asarray(GREYS[(brightness * 255).astype(np.uint8)])
    shares = (power / (power.sum(axis=0) + np.float32(1e-30))) ** 2 + np.float32(1e-6)
    inks = np.array([colour or _NEUTRAL[3] for colour in colours], np.float32)
    hue = np.tensordot(shares / shares.sum(axis=0), inks, (0, 0))
    body = np.minimum(brightness * 1.2, 1)[..., None] ** 2
    glow = np.maximum(brightness - 0.8, 0)[..., None] * 2.5
    ground = _NEUTRAL[0].astype(np.float32)
    return np.asarray(ground + (hue - ground) * body + (255 - hue) * glow)

"""The spectrogram as pixels. Only what is on screen is computed, so any length draws as fast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unweave.arrays import Array, even_slices
from unweave.imports import importing
from unweave.runtime import Steps, map_in_steps
from unweave_app.document.viewport import Display, Range, Scale
from unweave_app.playback.mixer import Sound

Colour = tuple[int, int, int]

_TILT_DB_PER_OCTAVE = 3.0
"""Lifts the highs, so that pink noise is equally bright at every frequency."""
_TILT_PIVOT_HZ = 1000
_TILT_LOWEST_HZ = 100
_TOP_PERCENTILE = 99.9
"""The level that is drawn brightest. The maximum would let one click darken all the rest."""
_LEAST_TOP_DB = -150
"""Keeps silence dark."""
_OUTLINE_SHADE = 0.7
"""Darker than the source's marks, so that the two are not confused."""
_OUTLINED_RANGE = 0.45
"""The upper share of the range of levels, in which a sound is loud enough to be outlined."""
_MOST_COLUMNS_PER_WINDOW = 16
_COLUMNS_PER_STEP = 48

_NEUTRAL = np.array([(11, 14, 20), (24, 36, 62), (58, 88, 130), (140, 172, 204), (250, 252, 255)])
"""The shades of a picture without tints, from silent to loudest."""
GREYS = np.array(
    [np.interp(np.linspace(0, 4, 256), range(5), channel) for channel in _NEUTRAL.T], np.uint8
).T
"""uint8 ``(256, 3)``: those shades as a table, by brightness."""
_FULL_COLOUR_GAIN = 1.2
"""A tint has its full colour a little below the top brightness."""
_GLOW_FROM = 0.8
_GLOW_GAIN = 2.5
"""From ``_GLOW_FROM`` to the top brightness, a tint goes halfway to white."""


@dataclass(frozen=True, eq=False)
class Request:
    """All that is needed to draw a picture on a worker's thread."""

    layers: Sequence[tuple[Sound, Colour | None]]
    """Their powers are summed, and each tints what it holds."""
    sample_rate: int
    time: Range
    """In seconds."""
    heights: Range
    """The stretch of ``scale`` to draw, within 0 to 1."""
    scale: Scale
    display: Display
    size: tuple[int, int]
    """Rows and columns."""
    top_db: float | None
    """The level that is drawn brightest. None takes it from this picture."""
    outlines: Sequence[tuple[Sound, Colour]] = ()
    """Sounds that are not drawn, but have a line around where they outweigh the layers."""


@dataclass(frozen=True, eq=False)
class Picture:
    """A drawn spectrogram, with the levels behind its pixels."""

    request: Request
    pixels: Array
    """uint8 ``(rows, columns, 4)``, lowest frequency first."""
    level_db: Array
    """``(rows, columns)``, against a full-scale sine."""
    top_db: float

    def level_at(self, seconds: float, height: float) -> float | None:
        """The level in dB at a point, or None outside the picture."""
        start, stop = self.request.time
        low, high = self.request.heights
        if not (start <= seconds < stop and low <= height < high):
            return None
        place = np.array([(height - low) / (high - low), (seconds - start) / (stop - start)])
        row, column = (place * self.level_db.shape).astype(int)
        return float(self.level_db[row, column])


def draw(request: Request) -> Steps[Picture]:
    """The picture that was asked for. A short stretch has fewer columns, as more add nothing."""
    row_edges_hz = request.scale.hertz(np.linspace(*request.heights, request.size[0] + 1))
    power = yield from _layer_powers(request, row_edges_hz)
    level_db = _decibels(power.sum(axis=0))
    octaves = np.log2(np.maximum(row_edges_hz[1:, None], _TILT_LOWEST_HZ) / _TILT_PIVOT_HZ)
    tilt_db = _TILT_DB_PER_OCTAVE * octaves.astype(np.float32)
    tilted_db = level_db + tilt_db
    top_db = request.top_db
    if top_db is None:
        top_db = max(float(np.percentile(tilted_db[::2, ::2], _TOP_PERCENTILE)), _LEAST_TOP_DB)
    brightness = np.clip(1 + (tilted_db - top_db) / request.display.range_db, 0, 1)
    pixels = np.full((*level_db.shape, 4), 255, np.uint8)
    pixels[..., :3] = _coloured(brightness, power, [colour for _, colour in request.layers])
    if request.outlines:
        outlined = yield from _layer_powers(replace(request, layers=request.outlines), row_edges_hz)
        faintest_db = top_db - _OUTLINED_RANGE * request.display.range_db - tilt_db
        heard_db = _decibels(_blurred(power.sum(axis=0)))
        for own, (_, colour) in zip(outlined, request.outlines, strict=True):
            is_inside = _decibels(_blurred(own)) > np.maximum(heard_db, faintest_db)
            rim = _rim(is_inside)
            pixels[rim, :3] = _OUTLINE_SHADE * np.array(colour)
    return Picture(request, pixels, level_db, top_db)


def _decibels(power: Array) -> Array:
    return 10 * np.log10(power + np.float32(1e-20))


def _blurred(power: Array) -> Array:
    """The mean of three rows by five columns, without which an outline would be all specks."""
    wide = np.pad(power, ((1, 1), (2, 2)), "edge")
    rows = wide[:-2] + wide[1:-1] + wide[2:]
    return np.asarray(sum(rows[:, n : n + power.shape[1]] for n in range(5)) / 15)


def _rim(is_inside: Array) -> Array:
    """The pixels just outside a region, so that all within it stays to be seen."""
    wide = np.pad(is_inside, 1)
    touches = wide[:-2, 1:-1] | wide[2:, 1:-1] | wide[1:-1, :-2] | wide[1:-1, 2:]
    return np.asarray(touches & ~is_inside)


def _layer_powers(request: Request, row_edges_hz: Array) -> Steps[Array]:
    """``(layers, rows, columns)``: the power of each layer in each pixel."""
    window_starts = _window_starts(request)
    row_edges = row_edges_hz * request.display.window_size / request.sample_rate

    def draw_columns(columns: slice) -> Array:
        starts = window_starts[columns]
        powers = [_power(sound, starts, request.display).T for sound, _ in request.layers]
        by_bin = np.empty((len(powers[0]), len(powers) * len(starts)), np.float32)
        rows = _rows(np.concatenate(powers, axis=1, out=by_bin), row_edges)
        return rows.reshape(len(rows), len(powers), -1).swapaxes(0, 1)

    groups = even_slices(len(window_starts), _COLUMNS_PER_STEP)
    pieces = yield from map_in_steps(draw_columns, groups, per_core=1)
    return np.ascontiguousarray(np.concatenate(pieces, axis=2))


def _window_starts(request: Request) -> Array:
    """``(columns,)``: the first sample of the window that is centred on each column."""
    size = request.display.window_size
    start, stop = request.time
    useful_columns = _MOST_COLUMNS_PER_WINDOW * (stop - start) * request.sample_rate / size
    columns = int(np.clip(useful_columns, 2, request.size[1]))
    centres_s = start + (np.arange(columns) + 0.5) / columns * (stop - start)
    return (centres_s * request.sample_rate).astype(int) - size // 2


@cache
def _fft() -> Any:
    """SciPy's, at its first use, as loading it would delay the window."""
    with importing:
        import scipy.fft

    return scipy.fft


def _power(sound: Sound, starts: Array, display: Display) -> Array:
    """``(columns, bins)``: the mean power of the channels, where a full-scale sine has 1."""
    size = display.window_size
    windows = _windows(sound, starts, size)
    if display.channel is not None:
        windows = windows[:, display.channel : display.channel + 1]
    taper = _taper(size, channels=windows.shape[1])
    if windows.shape[1] > 2:  # a microphone's stem is silent in all the others
        windows = windows[:, windows.any(axis=(0, 2))]
    windows *= taper
    squares = _fft().rfft(windows).view(np.float32)
    squares *= squares
    real_and_imaginary = squares.sum(axis=1)
    return np.asarray(real_and_imaginary[:, ::2] + real_and_imaginary[:, 1::2])


@lru_cache(8)
def _taper(size: int, *, channels: int) -> Array:
    """Hann's window, scaled so that the channels' powers add up to their mean."""
    return np.asarray(np.hanning(size) * 4 / (size * np.sqrt(channels)), np.float32)


def _windows(sound: Sound, starts: Array, size: int) -> Array:
    """A new ``(columns, channels, size)`` array. Windows that lie close are read in one piece."""
    length = int(starts[-1] - starts[0]) + size
    if length > 2 * size * len(starts):
        return np.array([sound(start, size).T for start in starts.tolist()], np.float32, order="C")
    channels = np.ascontiguousarray(sound(int(starts[0]), length).T, np.float32)
    return sliding_window_view(channels, size, axis=1).swapaxes(0, 1)[starts - starts[0]]


def _rows(power: Array, edges: Array) -> Array:
    """``(rows, columns)`` from ``(bins, columns)``, for ``(rows + 1,)`` edges counted in bins.

    A row shows the loudest of its bins, or interpolates if it is narrower than one.
    """
    last = len(power) - 1
    centres = np.minimum((edges[1:] + edges[:-1]) / 2, last)
    lower = np.minimum(centres.astype(int), last - 1)
    upper_share = (centres - lower).astype(np.float32)[:, None]
    rows: Array = power[lower] * (1 - upper_share) + power[lower + 1] * upper_share
    starts = np.minimum(np.ceil(edges).astype(int), last)
    counts = np.diff(starts)
    for offset in range(counts.max()):
        wide = np.flatnonzero(counts > offset)
        rows[wide] = np.maximum(rows[wide], power[starts[wide] + offset])
    return rows


def _coloured(brightness: Array, power: Array, colours: Sequence[Colour | None]) -> Array:
    """``(rows, columns, 3)`` from 0 to 255, for a brightness from 0 to 1.

    Each pixel mixes the layers' colours by the squares of their shares of ``power``, which is
    ``(layers, rows, columns)``, so that the strongest layer stands out.
    """
    if not any(colours):
        return GREYS.take((brightness * 255).astype(np.uint8), axis=0)
    shares = (power / (power.sum(axis=0) + np.float32(1e-30))) ** 2 + np.float32(1e-6)
    tints = np.array([colour or _NEUTRAL[3] for colour in colours], np.float32)
    hue = np.tensordot(tints, shares, (0, 0)) / shares.sum(axis=0)
    opacity = np.minimum(brightness * _FULL_COLOUR_GAIN, 1) ** 2
    glow = np.maximum(brightness - _GLOW_FROM, 0) * _GLOW_GAIN
    background = _NEUTRAL[0].astype(np.float32)[:, None, None]
    planes = background + (hue - background) * opacity + (255 - hue) * glow
    return np.moveaxis(planes, 0, -1)

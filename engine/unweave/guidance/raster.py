"""Marks and silent ranges, which are in seconds and hertz, on the grid of an analysis."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from unweave.arrays import Array
from unweave.project.base import TimeRange
from unweave.project.marks import (
    Brush,
    Eraser,
    Harmonics,
    Lasso,
    Mark,
    Span,
    is_fix,
    is_local,
    time_span,
)
from unweave.project.ranges import merged_ranges
from unweave.runtime.kernels import kernel
from unweave.transforms.bands import Bands

_PARTIAL_CENTS = 35.0
_PARTIAL_BINS = 1.2
"""How far a harmonics mark reaches either side of a partial: for an unsteady hand, and for the
window's own width."""
_CENTS_PER_NEPER = 1731


def paint(marks: Iterable[Mark], bands: Bands, times: Array) -> Array:
    """Draw ``(bands, frames)`` marks, from -1 (not here) to 1 (here). Later ones cover earlier."""
    plane = np.zeros((len(bands), len(times)), np.float32)
    for mark, frames, covered in covering(marks, bands, times):
        plane[:, frames] += covered * (value_of(mark) - plane[:, frames])
    return plane


def fix_strokes(marks: Iterable[Mark], bands: Bands, times: Array) -> Array:
    """Count the fixes on each of ``(bands, frames)`` cells, negative for "not here".

    Marks that agree add up. One that says the opposite covers them, as an eraser does. A local
    mark counts twice, as no fit has moved the sound its way.
    """
    plane = np.zeros((len(bands), len(times)), np.float32)
    fixes = (mark for mark in marks if isinstance(mark, Eraser) or is_fix(mark))
    for mark, frames, covered in covering(fixes, bands, times):
        value = value_of(mark) * (1 + is_local(mark))
        below = plane[:, frames]
        is_covered = isinstance(mark, Eraser) | (below * value < 0)
        below += covered * (value - below * is_covered)
    return plane


def covering(
    marks: Iterable[Mark], bands: Bands, times: Array
) -> Iterator[tuple[Mark, slice, Array]]:
    """Yield each mark that touches these frames, with those that it touches and its `coverage` of
    them."""
    half_hop_s = bands.stft.hop_s / 2
    for mark in marks:
        start, stop = time_span(mark)
        frames = slice(*np.searchsorted(times, (start - half_hop_s, stop + half_hop_s)))
        if frames.start < frames.stop:
            yield mark, frames, coverage(mark, bands, times[frames])


def coverage(mark: Mark, bands: Bands, times: Array) -> Array:
    """How much of each cell a mark covers, in a shape that broadcasts to ``(bands, frames)``."""
    hop_s = bands.stft.hop_s
    if isinstance(mark, Brush | Eraser):
        return _stroke(mark, bands, times)
    if isinstance(mark, Lasso):
        return _polygon(mark.points, bands.frequencies, times)
    during = _overlap(times - hop_s / 2, times + hop_s / 2, time_span(mark))
    if isinstance(mark, Span):
        return during[None]
    if isinstance(mark, Harmonics):
        return _partials(mark, bands, times) * during
    return _overlap(bands.edges[:-1], bands.edges[1:], mark.hz)[:, None] * during


def silence(ranges: Sequence[TimeRange], times: Array, hop_s: float) -> Array:
    """``(frames,)``: how much of each frame is inside the ranges."""
    total = np.zeros(len(times))
    for time in merged_ranges(ranges):
        total += _overlap(times - hop_s / 2, times + hop_s / 2, time)
    return total.astype(np.float32)


def value_of(mark: Mark) -> float:
    """What a mark paints, from -1 (not here) to 1 (here)."""
    if isinstance(mark, Eraser):
        return 0.0
    return mark.strength if mark.says == "here" else -mark.strength


def _overlap(starts: Array, stops: Array, span: tuple[float, float]) -> Array:
    """The share of each cell that lies in the span."""
    inside = np.minimum(stops, span[1]) - np.maximum(starts, span[0])
    return np.clip(inside / (stops - starts), 0, 1)


def _octaves(hertz: Array) -> Array:
    return np.log2(np.maximum(hertz, 1))


def _polygon(points: Sequence[tuple[float, float]], frequencies: Array, times: Array) -> Array:
    """Even-odd filling; edges are straight against log frequency."""
    seconds, hertz = np.array([*points, points[0]]).T
    octaves = _octaves(hertz)
    edge, frame = np.nonzero((seconds[:-1, None] <= times) != (seconds[1:, None] <= times))
    rise = (times[frame] - seconds[edge]) * np.diff(octaves)[edge] / np.diff(seconds)[edge]
    band = np.searchsorted(_octaves(frequencies), octaves[edge] + rise)
    crossings = np.zeros((len(frequencies) + 1, len(times)), np.int32)
    np.add.at(crossings, (band, frame), 1)
    return crossings[:-1].cumsum(axis=0) % 2


def _stroke(mark: Brush | Eraser, bands: Bands, times: Array) -> Array:
    """The cells within one radius of the stroke's line. All distances here are in radii."""
    covered = np.zeros((len(bands), len(times)), bool)
    if not (mark.radius_s and mark.radius_octaves):
        return covered
    radius_s = max(mark.radius_s, 0.51 * bands.stft.hop_s)  # a thin stroke still touches a cell
    radius_octaves = max(mark.radius_octaves, 1e-4)
    frame_x = times / radius_s
    band_y = _octaves(bands.frequencies) / radius_octaves
    edge_y = _octaves(bands.edges) / radius_octaves
    seconds, hertz = np.array([mark.points[0], *mark.points], float).T
    line_x = seconds / radius_s
    line_y = _octaves(hertz) / radius_octaves
    _cover_line(line_x, line_y, frame_x, band_y, edge_y, covered)
    return covered


@kernel
def _cover_line(
    line_x: Array, line_y: Array, frame_x: Array, band_y: Array, edge_y: Array, covered: Array
) -> None:
    """Set the ``(bands, frames)`` cells that lie within a distance of one from a line's points
    or from the segments between them."""
    for point in range(1, len(line_x)):
        x0 = line_x[point - 1]
        y0 = line_y[point - 1]
        width = line_x[point] - x0
        height = line_y[point] - y0
        first = stop = 0
        for x in frame_x:
            first += x < x0 + min(width, 0) - 1
            stop += x < x0 + max(width, 0) + 1
        for band in range(len(band_y)):
            is_below = edge_y[band + 1] < y0 + min(height, 0) - 1
            if is_below or edge_y[band] >= y0 + max(height, 0) + 1:
                continue
            y = band_y[band] - y0
            reach = max((edge_y[band + 1] - edge_y[band]) / 2, 1)  # a band may be taller than it
            for frame in range(first, stop):
                x = frame_x[frame] - x0
                along = (x * width + y * height) / (width * width + height * height + 1e-12)
                along = min(max(along, 0), 1)
                if (x - along * width) ** 2 + ((y - along * height) / reach) ** 2 <= 1:
                    covered[band, frame] = True


def _partials(mark: Harmonics, bands: Bands, times: Array) -> Array:
    """How much of each cell lies near a multiple of the mark's fundamental."""
    curve = np.array(sorted(mark.points))
    fundamental = np.maximum(np.interp(times, *curve.T), 1)
    frequencies = bands.stft.frequencies[:, None]
    nearest = np.clip(np.rint(frequencies / fundamental), 1, mark.partials) * fundamental
    reach = _PARTIAL_BINS * frequencies[1] + nearest * _PARTIAL_CENTS / _CENTS_PER_NEPER
    is_near = np.abs(frequencies - nearest) <= np.minimum(reach, fundamental / 3)
    return bands.average(is_near.astype(np.float32))

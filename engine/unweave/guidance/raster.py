"""Marks and silent ranges, which are in seconds and hertz, on the grid of an analysis."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from unweave.arrays import Array
from unweave.project.base import TimeRange
from unweave.project.marks import Brush, Eraser, Harmonics, Lasso, Mark, Span, time_span
from unweave.project.ranges import merged_ranges
from unweave.transforms.bands import Bands

_PARTIAL_CENTS = 35.0
_PARTIAL_BINS = 1.2
"""How far a harmonics mark reaches either side of a partial: for an unsteady hand, and for the
window's own width."""
_CENTS_PER_NEPER = 1731


def paint(marks: Iterable[Mark], bands: Bands, times: Array) -> Array:
    """``(bands, frames)`` from -1 (not here) to 1 (here). A later mark covers an earlier one."""
    plane = np.zeros((len(bands), len(times)), np.float32)
    for mark, frames, covered in _covering(marks, bands, times):
        plane[:, frames] += covered * (_value(mark) - plane[:, frames])
    return plane


def firm_strokes(marks: Iterable[Mark], bands: Bands, times: Array) -> Array:
    """``(bands, frames)``: how many firm marks lie on each cell, negative for "not here".

    Marks that agree add up. One that says the opposite covers them, as an eraser does.
    """
    plane = np.zeros((len(bands), len(times)), np.float32)
    orders = (mark for mark in marks if isinstance(mark, Eraser) or mark.firm)
    for mark, frames, covered in _covering(orders, bands, times):
        value = _value(mark)
        below = plane[:, frames]
        is_covered = isinstance(mark, Eraser) | (below * value < 0)
        below += covered * (value - below * is_covered)
    return plane


def _covering(
    marks: Iterable[Mark], bands: Bands, times: Array
) -> Iterator[tuple[Mark, slice, Array]]:
    """Each mark that touches these frames, with those that it touches and its `coverage` of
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


def _value(mark: Mark) -> float:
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
    points = [
        (time / radius_s, float(_octaves(np.array(hertz))) / radius_octaves)
        for time, hertz in mark.points
    ]
    for (x0, y0), (x1, y1) in pairwise([points[0], *points]):
        frames = slice(*np.searchsorted(frame_x, (min(x0, x1) - 1, max(x0, x1) + 1)))
        rows = slice(
            int(np.searchsorted(edge_y[1:], min(y0, y1) - 1)),
            int(np.searchsorted(edge_y[:-1], max(y0, y1) + 1)),
        )
        width = x1 - x0
        height = y1 - y0
        x = frame_x[frames] - x0
        y = band_y[rows, None] - y0
        along = np.clip((x * width + y * height) / (width**2 + height**2 + 1e-12), 0, 1)
        reach = np.maximum(np.diff(edge_y)[rows, None] / 2, 1)  # a band may be taller than it
        covered[rows, frames] |= (x - along * width) ** 2 + ((y - along * height) / reach) ** 2 <= 1
    return covered


def _partials(mark: Harmonics, bands: Bands, times: Array) -> Array:
    """How much of each cell lies near a multiple of the mark's fundamental."""
    curve = np.array(sorted(mark.points))
    fundamental = np.maximum(np.interp(times, *curve.T), 1)
    frequencies = bands.stft.frequencies[:, None]
    nearest = np.clip(np.rint(frequencies / fundamental), 1, mark.partials) * fundamental
    reach = _PARTIAL_BINS * frequencies[1] + nearest * _PARTIAL_CENTS / _CENTS_PER_NEPER
    is_near = np.abs(frequencies - nearest) <= np.minimum(reach, fundamental / 3)
    return bands.average(is_near.astype(np.float32))

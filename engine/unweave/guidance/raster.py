"""Marks and silent ranges, which are in seconds and hertz, on the grid of an analysis."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from unweave.arrays import Array
from unweave.project.base import TimeRange
from unweave.project.marks import Brush, Eraser, Harmonics, Lasso, Mark, Span, time_span
from unweave.project.ranges import merged_ranges
from unweave.transforms.bands import Bands

_PARTIAL_CENTS = 35.0


def paint(marks: Iterable[Mark], bands: Bands, times: Array) -> Array:
    """``(bands, frames)`` from -1 (not here) to 1 (here). A later mark covers an earlier one."""
    plane = np.zeros((len(bands), len(times)), np.float32)
    hop_s = bands.stft.hop_s
    for mark in marks:
        start, stop = time_span(mark)
        frames = slice(*np.searchsorted(times, (start - hop_s / 2, stop + hop_s / 2)))
        if frames.start < frames.stop:
            value = 0.0
            if not isinstance(mark, Eraser):
                value = mark.strength if mark.says == "here" else -mark.strength
            plane[:, frames] += coverage(mark, bands, times[frames]) * (value - plane[:, frames])
    return plane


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


def _overlap(starts: Array, stops: Array, span: tuple[float, float]) -> Array:
    return np.clip(
        (np.minimum(stops, span[1]) - np.maximum(starts, span[0])) / (stops - starts), 0, 1
    )


def _octaves(hertz: Array) -> Array:
    return np.log2(np.maximum(hertz, 1))


def _polygon(points: Sequence[tuple[float, float]], frequencies: Array, times: Array) -> Array:
    """Even-odd filling; edges are straight against log frequency."""
    x, y = np.array(points).T
    x, y = np.append(x, x[0]), _octaves(np.append(y, y[0]))
    edge, frame = np.nonzero((x[:-1, None] <= times) != (x[1:, None] <= times))
    height = y[edge] + (times[frame] - x[edge]) * np.diff(y)[edge] / np.diff(x)[edge]
    crossings = np.zeros((len(frequencies) + 1, len(times)), np.int32)
    np.add.at(crossings, (np.searchsorted(_octaves(frequencies), height), frame), 1)
    return crossings[:-1].cumsum(axis=0) % 2


def _stroke(mark: Brush | Eraser, bands: Bands, times: Array) -> Array:
    covered = np.zeros((len(bands), len(times)), bool)
    if not (mark.radius_s and mark.radius_octaves):
        return covered
    radius_s = max(mark.radius_s, 0.51 * bands.stft.hop_s)  # a thin stroke still touches a cell
    tall = max(mark.radius_octaves, 1e-4)
    x, centres = times / radius_s, _octaves(bands.frequencies) / tall
    edges = _octaves(bands.edges) / tall
    points = [(time / radius_s, float(_octaves(np.array(hz))) / tall) for time, hz in mark.points]
    for (x0, y0), (x1, y1) in pairwise([points[0], *points]):
        frames = slice(*np.searchsorted(x, (min(x0, x1) - 1, max(x0, x1) + 1)))
        rows = slice(
            int(np.searchsorted(edges[1:], min(y0, y1) - 1)),
            int(np.searchsorted(edges[:-1], max(y0, y1) + 1)),
        )
        across, up = x[frames] - x0, centres[rows, None] - y0
        along = np.clip(
            (across * (x1 - x0) + up * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 + 1e-12), 0, 1
        )
        reach = np.maximum(np.diff(edges)[rows, None] / 2, 1)
        covered[rows, frames] |= (across - along * (x1 - x0)) ** 2 + (
            (up - along * (y1 - y0)) / reach
        ) ** 2 <= 1
    return covered


def _partials(mark: Harmonics, bands: Bands, times: Array) -> Array:
    curve = np.array(sorted(mark.points))
    fundamental = np.maximum(np.interp(times, *curve.T), 1)
    frequencies = bands.stft.frequencies[:, None]
    nearest = np.clip(np.rint(frequencies / fundamental), 1, mark.partials) * fundamental
    reach = np.minimum(1.2 * frequencies[1] + nearest * _PARTIAL_CENTS / 1731, fundamental / 3)
    return bands.average((np.abs(frequencies - nearest) <= reach).astype(np.float32))

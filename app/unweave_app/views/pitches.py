"""Pitch curves and the notes of scores, drawn over the spectrogram."""

import numpy as np
from PySide6.QtCore import QLineF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from unweave.arrays import Array
from unweave.project import Curve, Notes
from unweave_app.document.viewport import Range
from unweave_app.tools.shapes import Mapping

_MOST_NOTES = 4000
"""With more in view, only some are drawn, so that drawing stays quick."""
_MOST_BEND_POINTS = 60
_PIXELS_PER_POINT = 2
_LEAP = 0.2
"""A curve whose frequency changes by this share between two points is not joined there."""


def draw_pitches(
    painter: QPainter, mapping: Mapping, pitches: Curve | Notes, colour: str, time: Range
) -> None:
    """Draw the pitches within ``time``, in seconds, as lines of a colour with a black edge."""
    if isinstance(pitches, Curve):
        count = max(int(mapping.area().width() / _PIXELS_PER_POINT), 2)
        starts, stops = _curve_segments(pitches, np.linspace(*time, count))
    else:
        shown = np.flatnonzero((pitches.stops > time[0]) & (pitches.starts < time[1]))
        stride = 1 + len(shown) // _MOST_NOTES
        starts, stops = _note_segments(pitches, shown[::stride])
    if len(starts):
        lines = list(
            map(QLineF, mapping.pixels_at(starts.tolist()), mapping.pixels_at(stops.tolist()))
        )
        for ink, width in (("black", 4.5), (colour, 2.5)):
            painter.setPen(QPen(QColor(ink), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
            painter.drawLines(lines)


def _curve_segments(curve: Curve, times: Array) -> tuple[Array, Array]:
    """The ``(count, 2)`` ends of lines, in seconds and hertz, wherever the curve has a pitch."""
    hertz = np.nan_to_num(curve.at(times)[0])
    has_pitch = hertz[:-1] > 0
    is_smooth = np.abs(np.diff(hertz)) < _LEAP * hertz[:-1]
    joined = np.flatnonzero(has_pitch & is_smooth)
    points = np.stack([times, hertz], axis=1)
    return points[joined], points[joined + 1]


def _note_segments(notes: Notes, shown: Array) -> tuple[Array, Array]:
    """The ``(count, 2)`` ends of lines, in seconds and hertz: one a note, or more if it bends."""
    is_bent = np.isin(shown, list(notes.bends))
    steady = shown[~is_bent]
    starts = [np.stack([notes.starts[steady], notes.hertz[steady]], axis=1)]
    stops = [np.stack([notes.stops[steady], notes.hertz[steady]], axis=1)]
    count = int(np.clip(_MOST_NOTES // max(is_bent.sum(), 1), 2, _MOST_BEND_POINTS))
    for index in shown[is_bent].tolist():
        times = np.linspace(notes.starts[index], notes.stops[index], count)
        points = np.stack([times, notes.hertz_of(index, times)], axis=1)
        starts.append(points[:-1])
        stops.append(points[1:])
    return np.concatenate(starts), np.concatenate(stops)

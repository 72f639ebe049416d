"""Pitch curves and the notes of scores, drawn over the spectrogram."""

import numpy as np
from PySide6.QtCore import QLineF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from unweave.arrays import Array
from unweave.project import Curve, Notes
from unweave_app.document.viewport import Range
from unweave_app.tools.shapes import Mapping

_MOST_NOTES = 4000
_MOST_BEND_POINTS = 60


def draw_pitches(
    painter: QPainter, mapping: Mapping, pitches: Curve | Notes, colour: str, time: Range
) -> None:
    if isinstance(pitches, Curve):
        times = np.linspace(*time, max(int(mapping.area().width() / 2), 2))
        hertz = np.nan_to_num(pitches.at(times)[0])
        joined = np.flatnonzero(
            (hertz[:-1] > 0) & (np.abs(hertz[1:] - hertz[:-1]) < 0.2 * hertz[:-1])
        )
        starts, stops = (np.stack([times[at], hertz[at]], axis=1) for at in (joined, joined + 1))
    else:
        shown = np.flatnonzero((pitches.stops > time[0]) & (pitches.starts < time[1]))
        shown = shown[:: 1 + len(shown) // _MOST_NOTES]
        starts, stops = _note_segments(pitches, shown)
    if len(starts):
        lines = list(
            map(QLineF, mapping.pixels_at(starts.tolist()), mapping.pixels_at(stops.tolist()))
        )
        for ink, width in (("black", 4.5), (colour, 2.5)):
            painter.setPen(QPen(QColor(ink), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
            painter.drawLines(lines)


def _note_segments(notes: Notes, shown: Array) -> tuple[Array, Array]:
    """The ``(count, 2)`` ends of lines, in seconds and hertz: one a note, or more if it bends."""
    is_bent = np.isin(shown, list(notes.bends))
    level = shown[~is_bent]
    starts = [np.stack([notes.starts[level], notes.hertz[level]], axis=1)]
    stops = [np.stack([notes.stops[level], notes.hertz[level]], axis=1)]
    count = int(np.clip(_MOST_NOTES // max(is_bent.sum(), 1), 2, _MOST_BEND_POINTS))
    for index in shown[is_bent].tolist():
        times = np.linspace(notes.starts[index], notes.stops[index], count)
        points = np.stack([times, notes.hertz_of(index, times)], axis=1)
        starts.append(points[:-1])
        stops.append(points[1:])
    return np.concatenate(starts), np.concatenate(stops)

"""Pitch curves and the notes of scores, drawn over the spectrogram."""

import numpy as np
from PySide6.QtCore import QLineF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from unweave.project.notes import Curve, Notes
from unweave_app.document.viewport import Range
from unweave_app.tools.shapes import Mapping

_MOST_NOTES = 4000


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
        starts, stops = (
            np.stack([at[shown], pitches.hertz[shown]], axis=1)
            for at in (pitches.starts, pitches.stops)
        )
    if len(starts):
        lines = list(
            map(QLineF, mapping.pixels_at(starts.tolist()), mapping.pixels_at(stops.tolist()))
        )
        for ink, width in (("black", 4.5), (colour, 2.5)):
            painter.setPen(QPen(QColor(ink), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
            painter.drawLines(lines)

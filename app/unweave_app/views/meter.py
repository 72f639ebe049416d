"""The level of what is playing, on the left and on the right."""

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from unweave_app.playback.player import Player
from unweave_app.theme import PLOT

_RANGE_DB = 54
_FALL = 0.85
"""Of the shown peak at each move of the playhead, which is about 55 dB a second."""
_CLIP_PIXELS = 5


class Meter(QWidget):
    """Its end stays red once the sound has clipped, until playback starts again."""

    def __init__(self, player: Player) -> None:
        super().__init__()
        self._player = player
        self._was_playing = False
        self.peaks = np.zeros(2)
        self.has_clipped = False
        self.setFixedSize(44, 13)
        self.setAccessibleName("Level")
        self.setToolTip("The level that you hear. Red at the end means that it has clipped")
        player.moved.connect(self._follow)
        player.changed.connect(self._start_or_end)

    def _follow(self) -> None:
        self.peaks = np.maximum(self._player.peaks, _FALL * self.peaks * self._player.playing)
        self.has_clipped |= bool(self.peaks.max() >= 1)
        self.update()

    def _start_or_end(self) -> None:
        if self._player.playing != self._was_playing:
            self._was_playing = self._player.playing
            self.peaks = np.zeros(2)
            self.has_clipped &= not self._was_playing
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        width = self.width() - _CLIP_PIXELS
        height = (self.height() - 1) / 2
        filled = np.clip(1 + 20 * np.log10(self.peaks + 1e-9) / _RANGE_DB, 0, 1)
        with QPainter(self) as painter:
            for channel, share in enumerate(filled.tolist()):
                top = channel * (height + 1)
                painter.fillRect(QRectF(0, top, self.width(), height), QColor(PLOT))
                painter.fillRect(QRectF(0, top, share * width, height), QColor("#1fb58b"))
                if self.has_clipped:
                    painter.fillRect(QRectF(width, top, _CLIP_PIXELS, height), QColor("#e5534b"))

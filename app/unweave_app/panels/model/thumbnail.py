"""A small picture of a learned matrix."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from unweave.arrays import TINY, Array
from unweave_app.panels.widgets import describe
from unweave_app.theme import PLOT, PLOT_TEXT
from unweave_app.views.picture import GREYS

_RANGE_DB = 50


class Thumbnail(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.image: QImage | None = None
        self._words = ""
        self.setMinimumSize(120, 64)
        describe(self, name)

    def display(self, matrix: Array | None, otherwise: str = "") -> None:
        """In decibels, with the first row at the bottom."""
        self.image, self._words = None, otherwise
        if matrix is not None:
            level = 1 + 10 * np.log10(matrix[::-1] / (matrix.max() + TINY) + 1e-12) / _RANGE_DB
            pixels = np.ascontiguousarray(GREYS[(np.clip(level, 0, 1) * 255).astype(np.uint8)])
            rows, columns, _ = pixels.shape
            self.image = QImage(
                pixels.data, columns, rows, 3 * columns, QImage.Format.Format_RGB888
            ).copy()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(PLOT))
            if self.image:
                painter.drawImage(self.rect(), self.image)
            else:
                painter.setPen(QColor(PLOT_TEXT))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._words)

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
"""How far below its largest entry a matrix is drawn darkest."""


def _image_of(matrix: Array) -> QImage:
    """A pixel for each entry of a matrix of powers, in decibels, with the first row lowest."""
    level_db = 10 * np.log10(matrix[::-1] / (matrix.max() + TINY) + 1e-12)
    brightness = np.clip(1 + level_db / _RANGE_DB, 0, 1)
    pixels = np.ascontiguousarray(GREYS[(brightness * 255).astype(np.uint8)])
    rows, columns, _ = pixels.shape
    image = QImage(pixels.data, columns, rows, 3 * columns, QImage.Format.Format_RGB888)
    return image.copy()  # the first one only borrows the array's memory


class Thumbnail(QWidget):
    """A matrix stretched to fill the widget, or a few words in its place."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.image: QImage | None = None
        self._words = ""
        self.setMinimumSize(120, 64)
        describe(self, name)

    def display(self, matrix: Array | None, otherwise: str = "") -> None:
        """Show a non-negative ``(rows, columns)`` matrix, or with None, the words ``otherwise``."""
        self.image = None if matrix is None else _image_of(matrix)
        self._words = otherwise
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(PLOT))
            if self.image:
                painter.drawImage(self.rect(), self.image)
            else:
                painter.setPen(QColor(PLOT_TEXT))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._words)

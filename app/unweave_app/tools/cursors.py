"""Cursors that Qt does not have."""

from PySide6.QtCore import QPointF, QRect, Qt
from PySide6.QtGui import QColor, QCursor, QPainter, QPen, QPixmap

from unweave_app.theme import icon


def ring(radius: int, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QCursor:
    """A circle of ``radius`` pixels, in white on black so that it shows on any picture."""
    pixmap = QPixmap(2 * radius + 5, 2 * radius + 5)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for pen in (QPen(QColor("black"), 3), QPen(QColor("white"), 1, style)):
            painter.setPen(pen)
            painter.drawEllipse(QPointF(radius + 2.5, radius + 2.5), radius, radius)
    return QCursor(pixmap)


def cross_with(picture: str) -> QCursor:
    """A small cross, with the icon called ``picture`` below it to the right."""
    pixmap = QPixmap(32, 32)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        for colour, width, offset in (("black", 3, 1), ("white", 1, 0)):
            painter.setPen(QPen(QColor(colour), width))
            painter.drawLine(1, 7, 13, 7)
            painter.drawLine(7, 1, 7, 13)
            icon(picture, colour).paint(painter, QRect(12 + offset, 12 + offset, 19, 19))
    return QCursor(pixmap, 7, 7)

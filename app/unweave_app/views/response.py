"""The impulse response that the time-domain model found for the selected source."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from unweave.arrays import TINY, Array
from unweave_app.session import Session
from unweave_app.theme import PLOT, PLOT_TEXT, faded

_RANGE_DB = 70


def _depth_below_peak(response: Array, columns: int) -> Array:
    """``(columns, channels)``: 0 at the response's peak, and 1 at ``_RANGE_DB`` below it."""
    starts = np.linspace(0, len(response), columns, endpoint=False).astype(int)
    peaks = np.maximum.reduceat(np.abs(response), starts)
    return -20 * np.log10(peaks / (peaks.max() + TINY) + 1e-9) / _RANGE_DB


class ResponsePlot(QWidget):
    """Its level over time in each channel; hidden if the take has no response for the source."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.response: Array | None = None
        """``(samples, channels)``."""
        self.setFixedHeight(100)
        self.setAccessibleName("Impulse response")
        self.setToolTip(f"The level of the response in each channel, over {_RANGE_DB} dB")
        session.document.changed.connect(self._refresh)
        session.results.changed.connect(self._refresh)

    def _refresh(self) -> None:
        document = self._session.document
        take = self._session.results.take
        self.response = None
        if take and document.selected is not None:
            by_id = {
                take.state.ids[index]: dry.response for index, dry in take.separation.dry.items()
            }
            self.response = by_id.get(document.state.ids[document.selected])
        self.setVisible(self.response is not None)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        source = self._session.document.source
        if self.response is None or source is None:
            return
        depth = _depth_below_peak(self.response, self.width())
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(PLOT))
            for channel, curve in reversed(list(enumerate(depth.T))):
                painter.setPen(faded("white", 0.4) if channel else QColor(source.colour or ""))
                painter.drawPolyline(
                    [QPointF(x, 3 + y * self.height()) for x, y in enumerate(curve)]
                )
            painter.setPen(QColor(PLOT_TEXT))
            length_ms = 1000 * len(self.response) / self._session.document.recording.sample_rate
            painter.drawText(
                self.rect().adjusted(0, 2, -6, 0),
                Qt.AlignmentFlag.AlignRight,
                f"Impulse response, {length_ms:.0f} ms",
            )

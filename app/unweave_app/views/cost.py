"""The cost of the running fit, iteration by iteration."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from unweave.runtime import Step
from unweave_app.document.worker import Worker
from unweave_app.theme import PLOT, PLOT_TEXT

_MOST_POINTS = 400


class CostPlot(QWidget):
    """A curve that starts again with each fit of a recipe, as their costs cannot be compared."""

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self.costs: list[float] = []
        self._stage = ""
        self._fit_has_ended = True
        self.setFixedHeight(70)
        self.setAccessibleName("Cost of the fit")
        self.setToolTip("The cost of the fit at each iteration; lower is better")
        self.hide()
        worker.stepped.connect(self._add)

    def clear(self) -> None:
        self.costs = []
        self._fit_has_ended = True
        self.hide()

    def _add(self, step: Step) -> None:
        if step.stage != self._stage:
            self._fit_has_ended = True
        if step.cost is not None:
            if self._fit_has_ended:
                self.costs = []
                self._stage = step.stage
                self._fit_has_ended = False
            self.costs.append(step.cost)
            self.show()
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        stride = 1 + len(self.costs) // _MOST_POINTS
        costs = np.array(self.costs[::stride] or [0.0])
        area = self.rect().adjusted(6, 20, -6, -5)
        x = np.linspace(area.left(), area.right(), len(costs))
        y = area.bottom() - area.height() * (costs - costs.min()) / (np.ptp(costs) + 1e-12)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(PLOT))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor("#8fb7ee"), 1.5))
            painter.drawPolyline([QPointF(*point) for point in zip(x, y, strict=True)])
            painter.setPen(QColor(PLOT_TEXT))
            words = f"{self._stage} cost {costs[-1]:.3f}, step {len(self.costs)}"
            painter.drawText(self.rect().adjusted(6, 2, -6, 0), Qt.AlignmentFlag.AlignRight, words)

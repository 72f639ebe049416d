"""After a fix, pictures of the stems wait for the quick fit, with which they would compete."""

from PySide6.QtCore import QObject, QTimer, Signal

from unweave_app.document.results import Results

LONGEST_MS = 1500
"""A fit that takes longer is not waited for."""


class GivingWay(QObject):
    began = Signal()
    ended = Signal()

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self._results = results
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.ended)
        results.fixing.connect(self._begin)
        results.fitted.connect(self._end)

    @property
    def is_on(self) -> bool:
        return self._timer.isActive()

    def stop(self) -> None:
        """End without a word, as the window is closing."""
        self._timer.stop()

    def _begin(self) -> None:
        self._timer.start(LONGEST_MS)
        self.began.emit()

    def _end(self) -> None:
        if self.is_on:
            self._timer.stop()
            self.ended.emit()

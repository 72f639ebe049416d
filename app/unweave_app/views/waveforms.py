"""The outline of each stem over what is in view, worked out in the background."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from unweave.arrays import TINY, Array, even_slices
from unweave.runtime import Step, Steps
from unweave_app.document.takes import Stems
from unweave_app.document.viewport import Range
from unweave_app.session import Session

_COLUMNS = 600
_MOST_SAMPLES = 2048
"""Of each column. In a long view, its middle stands for the whole of it."""
_COLUMNS_PER_STEP = 100
_SETTLE_MS = 80


@dataclass(frozen=True, eq=False)
class Outlines:
    time: Range
    peaks: dict[int, Array]
    """``(columns,)`` from 0 to 1, by the id of the source. All have one scale."""


class Waveforms(QObject):
    changed = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._worker = session.worker()
        self._content: object = None
        self.outlines: Outlines | None = None
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._measure)
        session.viewport.moved.connect(self._settle.start)
        session.removals.changed.connect(self._measure)
        session.giving_way.ended.connect(self._measure)

    def _measure(self) -> None:
        stems = self._session.removals.stems
        time = self._session.viewport.time
        if (stems, time) == self._content or self._session.giving_way.is_on:
            return
        self._content = (stems, time)
        if stems:
            rate = self._session.document.recording.sample_rate
            self._worker.start(partial(_outlines, stems, time, rate), self._show)
        else:
            self._worker.cancel()
            self._show(None)

    def _show(self, outlines: Outlines | None) -> None:
        self.outlines = outlines
        self.changed.emit()


def _outlines(stems: Stems, time: Range, sample_rate: int) -> Steps[Outlines]:
    edges = (np.linspace(*time, _COLUMNS + 1) * sample_rate).astype(int)
    pairs = zip(stems.state.ids, stems.state.project.sources, strict=True)
    peaks = {key: np.zeros(_COLUMNS, np.float32) for key, source in pairs if not source.left_out}
    for source_id, row in peaks.items():
        for columns in even_slices(_COLUMNS, _COLUMNS_PER_STEP):
            yield Step(0)
            row[columns] = _peaks(stems, source_id, edges[columns.start : columns.stop + 1])
    loudest = max(row.max() for row in peaks.values()) + TINY
    return Outlines(time, {source_id: row / loudest for source_id, row in peaks.items()})


def _peaks(stems: Stems, source_id: int, edges: Array) -> Array:
    """The largest sample between each two edges."""
    if edges[1] - edges[0] > _MOST_SAMPLES:
        starts = ((edges[1:] + edges[:-1] - _MOST_SAMPLES) // 2).tolist()
        return np.array([np.abs(stems.read(source_id, s, _MOST_SAMPLES)).max() for s in starts])
    samples = stems.read(source_id, int(edges[0]), int(edges[-1] - edges[0]) + 1)
    return np.maximum.reduceat(np.abs(samples).ravel(), (edges[:-1] - edges[0]) * samples.shape[1])

"""The outline of each stem over what is in view, worked out in the background."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from unweave.arrays import TINY, Array, even_slices
from unweave.audio import Recording
from unweave.runtime import Step, Steps, read_frames
from unweave_app.document.takes import Stems
from unweave_app.document.viewport import Range
from unweave_app.playback.mixer import Sound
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
    microphones: dict[int, tuple[Array, Array]]
    """By the channel, its peaks with its bleed and without, on a scale of its own."""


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
            recording = self._session.document.recording
            self._worker.start(partial(_outlines, stems, time, recording), self._show)
        else:
            self._worker.cancel()
            self._show(None)

    def _show(self, outlines: Outlines | None) -> None:
        self.outlines = outlines
        self.changed.emit()


def _outlines(stems: Stems, time: Range, recording: Recording) -> Steps[Outlines]:
    edges = (np.linspace(*time, _COLUMNS + 1) * recording.sample_rate).astype(int)
    sources = stems.state.sources_by_id()
    has_microphones = any(source.microphones for source in sources.values())
    if has_microphones:
        before = yield from _peaks(partial(read_frames, recording.samples), edges, by_channel=True)
    peaks, microphones = {}, {}
    for key, source in sources.items():
        if not source.left_out:
            own = yield from _peaks(partial(stems.read, key), edges, by_channel=has_microphones)
            peaks[key] = own.max(axis=0)
            for channel in source.microphones:
                scale = before[channel].max() + TINY
                microphones[channel] = (before[channel] / scale, own[channel] / scale)
    loudest = max(row.max() for row in peaks.values()) + TINY
    return Outlines(time, {key: row / loudest for key, row in peaks.items()}, microphones)


def _peaks(sound: Sound, edges: Array, *, by_channel: bool) -> Steps[Array]:
    """``(channels or 1, columns)``: the largest sample between each two edges."""
    axis = 0 if by_channel else None
    peaks = []
    for columns in even_slices(_COLUMNS, _COLUMNS_PER_STEP):
        yield Step(0)
        own = edges[columns.start : columns.stop + 1]
        if own[1] - own[0] > _MOST_SAMPLES:
            starts = ((own[1:] + own[:-1] - _MOST_SAMPLES) // 2).tolist()
            pieces = [sound(start, _MOST_SAMPLES) for start in starts]
        else:
            samples = sound(int(own[0]), int(own[-1] - own[0]) + 1)
            pieces = [samples[a : max(b, a + 1)] for a, b in pairwise((own - own[0]).tolist())]
        peaks += [np.abs(piece).max(axis=axis) for piece in pieces]
    return np.array(peaks).reshape(_COLUMNS, -1).T

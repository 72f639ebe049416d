"""How far the last strokes reached: where the result changed, and keeping them to their place."""

from collections.abc import Collection
from functools import partial

import numpy as np
from msgspec.structs import replace
from PySide6.QtCore import QObject, Signal

from unweave.arrays import TINY, Array, even_slices
from unweave.audio import Recording
from unweave.project import Eraser, Mark, is_local, time_span
from unweave.runtime import Steps, map_in_steps
from unweave_app.document.changes import give_same_stems
from unweave_app.document.document import Document, State
from unweave_app.document.messages import Messages, Offer
from unweave_app.document.results import Results
from unweave_app.document.takes import Take
from unweave_app.document.worker import Worker

_COLUMNS = 256
_SHORTEST_COLUMN_S = 0.1
_MOST_COMPARED = 1 << 14
"""The samples that are compared in a column, so that an hour takes no longer than a song."""
_FAINTEST_DB = -30
_FULL_DB = -10
"""The range that is shown of a change's level, against the sound that it lies in."""
_QUIET = 0.01
"""A column counts as having at least this share of the mean energy."""
_MARGIN_S = 0.2
_EXPLANATION = "Your stroke also changed the result where the overview is orange."


class Reach(QObject):
    """Compares each full take with the one before, if only strokes came between them. A quick take
    differs from a full one everywhere, so it is not compared."""

    changed = Signal()

    def __init__(self, document: Document, results: Results, messages: Messages) -> None:
        super().__init__(document)
        self._document = document
        self._results = results
        self._messages = messages
        self.worker = Worker(self)
        self._last: Take | None = None
        self._was_explained = False
        self.strokes: tuple[Mark, ...] = ()
        self.amounts: Array = np.zeros(0)
        """From 0 to 1 for equal stretches of the recording: the change outside the `strokes`."""
        results.fitted.connect(self._follow_takes)
        document.changed.connect(self._follow_edits)
        document.opened.connect(self._forget)

    def keep_to_place(self) -> None:
        """Let the `strokes` change the result only where they lie."""
        project = self._document.project
        kept = {stroke: replace(stroke, local=True) for stroke in self.strokes}
        sources = (
            replace(source, marks=tuple(kept.get(mark, mark) for mark in source.marks))
            for source in project.sources
        )
        self._document.edit("Keep to its place", replace(project, sources=tuple(sources)))
        if not self._results.live:
            self._results.separate()

    def _follow_takes(self) -> None:
        before, take = self._last, self._results.take
        if take is before or (take and take.separation.is_draft):
            return
        self._last = take
        self._clear()
        if before and take and (strokes := _strokes_between(before.state, take.state)):
            work = partial(_changes, before, take, strokes, self._document.recording)
            self.worker.start(work, partial(self._show, strokes))

    def _follow_edits(self) -> None:
        if self._results.outdated:
            self._clear()

    def _show(self, strokes: tuple[Mark, ...], amounts: Array) -> None:
        if amounts.any() and not self._results.outdated:
            self.strokes, self.amounts = strokes, amounts
            self.changed.emit()
            if not (self._was_explained or self._messages.text):
                self._was_explained = True
                self._messages.info(_EXPLANATION, Offer("Keep It to Its Place", self.keep_to_place))

    def _clear(self) -> None:
        self.worker.cancel()
        if self.strokes:
            self.strokes, self.amounts = (), np.zeros(0)
            self._messages.withdraw(_EXPLANATION)
            self.changed.emit()

    def _forget(self) -> None:
        self._last = None
        self._clear()


def _strokes_between(before: State, after: State) -> tuple[Mark, ...]:
    """The marks that were added and may spread. Empty if anything else has changed."""
    if before.ids != after.ids:
        return ()
    pairs = list(zip(before.project.sources, after.project.sources, strict=True))
    earlier = tuple(replace(new, marks=new.marks[: len(old.marks)]) for old, new in pairs)
    if not give_same_stems(before.project, replace(after.project, sources=earlier)):
        return ()
    added = (mark for old, new in pairs for mark in new.marks[len(old.marks) :])
    return tuple(mark for mark in added if not (isinstance(mark, Eraser) or is_local(mark)))


def _changes(
    before: Take, after: Take, strokes: Collection[Mark], recording: Recording
) -> Steps[Array]:
    length = max(recording.frames / _COLUMNS, _SHORTEST_COLUMN_S * recording.sample_rate)
    columns = even_slices(recording.frames, round(length))

    def energies(column: slice) -> tuple[float, float]:
        count = min(column.stop - column.start, _MOST_COMPARED)
        old, new = (
            np.stack([take.read(leaf, column.start, count) for leaf in after.leaves])
            for take in (before, after)
        )
        return float(np.square(new - old).sum() / 2), float(np.square(new.sum(axis=0)).sum())

    change, sound = np.transpose((yield from map_in_steps(energies, columns)))
    level_db = 10 * np.log10(change / (sound + _QUIET * sound.mean() + TINY) + TINY)
    amounts = np.clip((level_db - _FAINTEST_DB) / (_FULL_DB - _FAINTEST_DB), 0, 1)
    starts, stops = np.transpose([(c.start, c.stop) for c in columns]) / recording.sample_rate
    for start, stop in map(time_span, strokes):
        amounts[(starts < stop + _MARGIN_S) & (stops > start - _MARGIN_S)] = 0
    return np.asarray(amounts)

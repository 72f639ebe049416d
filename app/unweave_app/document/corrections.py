"""Fixes and notes, heard at once on the present stems while the fit has yet to learn from them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import msgspec
import numpy as np
from PySide6.QtCore import QObject, Signal

from unweave import recipes
from unweave.arrays import Array, padded
from unweave.audio import Recording
from unweave.project import Mark, NoteMark, Project, TimeRange, is_fix, time_span
from unweave.runtime import Step, Steps
from unweave_app.document.document import State
from unweave_app.document.takes import Stems
from unweave_app.document.worker import Worker

Item = TypeVar("Item")
Strokes = Counter[tuple[int, Mark | NoteMark]]
"""How often each mark was painted on the source of each id."""

_MARGIN_S = 0.2
"""More than a mark's soft edge and the window that it is filtered with."""
_NOTE_REACH_S = 2
_MOST_NOTES = 4
"""Of more notes at once, the fit is heard sooner than they could be moved one by one."""
_LONGEST_S = 30
"""Of a longer mark, only this much is corrected ahead of the fit, from where the user listens."""


@dataclass(frozen=True, eq=False)
class _Patch:
    start: int
    changes: dict[int, Array]
    """``(frames, channels)`` to add to the stem of each source id."""

    def lies_in(self, span: slice) -> bool:
        return span.start <= self.start <= span.stop - max(map(len, self.changes.values()))


@dataclass(frozen=True, eq=False)
class CorrectedStems(Stems):
    """A take or a preview, with the strokes that were painted since."""

    take: Stems
    strokes: Strokes
    patches: tuple[_Patch, ...] = ()

    def read(self, source_id: int, start: int, count: int) -> Array:
        samples = self.take.read(source_id, start, count)
        for patch in self.patches:
            change = patch.changes.get(source_id)
            if change is not None and -count < start - patch.start < len(change):
                samples += padded(change, start - patch.start, count)
        return samples

    def beneath(self, span: slice) -> Stems:
        take = self.take.beneath(span)
        patches = tuple(patch for patch in self.patches if not patch.lies_in(span))
        return replace(self, take=take, patches=patches) if patches else take

    def balance(self, source_id: int) -> Array:
        return self.take.balance(source_id)


class Corrections(QObject):
    """Keeps `stems` up to date with the fixes that a take does not know of."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.stems: CorrectedStems | None = None
        self.worker = Worker(self)
        self._wanted: tuple[Stems | None, Strokes] = (None, Counter())

    def follow(
        self, take: Stems | None, state: State, recording: Recording, focus: TimeRange
    ) -> None:
        """Correct ``take`` for ``state``. New strokes go on top of those before them."""
        strokes = _new_strokes(take.state, state) if take else Counter()
        if (take, strokes) == self._wanted:
            return
        self._wanted = (take, strokes)
        self.worker.cancel()
        if self.stems and not (self.stems.take is take and self.stems.strokes <= strokes):
            self._show(None)
        if take and strokes:
            present = self.stems or CorrectedStems(take.state, take, Counter())
            self.worker.start(partial(_corrected, present, strokes, recording, focus), self._show)

    def _show(self, stems: CorrectedStems | None) -> None:
        self.stems = stems
        self.changed.emit()


def _new_strokes(then: State, now: State) -> Strokes:
    earlier = then.sources_by_id()
    strokes: Strokes = Counter()
    for source_id, source in now.sources_by_id().items():
        if old := earlier.get(source_id):
            fixes = filter(is_fix, _added(old.marks, source.marks))
            strokes.update((source_id, mark) for mark in (*fixes, *_added(old.notes, source.notes)))
    return strokes


def _added(old: tuple[Item, ...], new: tuple[Item, ...]) -> Iterable[Item]:
    """Mostly they were appended, which spares hashing thousands."""
    if new[: len(old)] == old:
        return new[len(old) :]
    return (Counter(new) - Counter(old)).elements()


def _corrected(
    stems: CorrectedStems, strokes: Strokes, recording: Recording, focus: TimeRange
) -> Steps[CorrectedStems]:
    yield Step(0)
    new = list((strokes - stems.strokes).elements())
    if sum(isinstance(mark, NoteMark) for _, mark in new) > _MOST_NOTES:
        new = [(source_id, mark) for source_id, mark in new if not isinstance(mark, NoteMark)]
    for source_id, mark in new:
        clip = recording.clip(recording.span(_reach(mark, recording.duration, focus)))
        if clip.frames:
            patch = yield from _patch(stems, source_id, mark, clip)
            stems = replace(stems, patches=(*stems.patches, patch))
    return replace(stems, strokes=strokes)


def _reach(mark: Mark | NoteMark, duration: float, focus: TimeRange) -> TimeRange:
    if isinstance(mark, NoteMark):
        start, stop = mark.at[0] - _NOTE_REACH_S, mark.at[0] + _NOTE_REACH_S
    else:
        start, stop = time_span(mark)
    start = max(start - _MARGIN_S, 0)
    stop = min(stop + _MARGIN_S, duration)
    start = max(start, min(focus[0], stop - _LONGEST_S))
    return start, min(stop, start + _LONGEST_S)


def _patch(
    stems: CorrectedStems, source_id: int, mark: Mark | NoteMark, clip: Recording
) -> Steps[_Patch]:
    """One mark moves sound among the stems that divide what its source is a part of. If its
    source is split, the mark holds for all its parts."""
    project = stems.state.project
    ids = stems.state.ids
    marked = project.sources[ids.index(source_id)]
    peers = {}
    for leaf in stems.leaves:
        source = project.sources[ids.index(leaf)]
        lineage = _lineage(source.name, project)
        if marked.part_of is None or marked.part_of in lineage:
            peers[leaf] = (source, marked.name in lineage)
    before = np.stack([stems.read(leaf, clip.start, clip.frames) for leaf in peers])
    after = before.copy()
    if isinstance(mark, NoteMark):
        is_marked = np.array([is_its for _, is_its in peers.values()])
        yield from recipes.move_note(after, clip, mark, is_marked)
    else:
        sources = [
            msgspec.structs.replace(s, marks=(mark,) * is_its) for s, is_its in peers.values()
        ]
        yield from recipes.apply_fixes(after, clip, sources)
    return _Patch(clip.start, dict(zip(peers, after - before, strict=True)))


def _lineage(name: str, project: Project) -> list[str]:
    """A source's name, and those of all the sources that it is a part of."""
    parents = {source.name: source.part_of for source in project.sources}
    names = [name]
    while parent := parents[names[-1]]:
        names.append(parent)
    return names

"""The project's removals, worked out in the background and laid over whatever stems there are."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import msgspec
import numpy as np
from PySide6.QtCore import QObject, Signal

from unweave import pipeline
from unweave.arrays import Array
from unweave.audio import Recording
from unweave.errors import UnweaveError
from unweave.pipeline import Outcome, RemovalCache, Removed, Separation
from unweave.project import MAX_REMOVALS, Removal, Source
from unweave.runtime import Step, Steps
from unweave_app.document.document import Document, State
from unweave_app.document.messages import Messages
from unweave_app.document.results import Results
from unweave_app.document.takes import Stems, Take
from unweave_app.document.worker import Worker
from unweave_app.wording import removal_title

_WHOLE_RECORDING = -1
"""The id of the one source that stands for the recording until it is separated."""


@dataclass(frozen=True, eq=False)
class _Result:
    removed: Removed
    leaves: dict[int, list[int]]
    """By the id of each source, the indices that `Removed` has for its stem."""
    outcomes: dict[Removal, Outcome]


@dataclass(frozen=True, eq=False)
class CleanedStems(Stems):
    """Stems without what the removals took."""

    stems: Stems
    result: _Result

    def read(self, source_id: int, start: int, count: int) -> Array:
        samples = self.stems.read(source_id, start, count)
        return self.result.removed.subtract(samples, start, self.result.leaves.get(source_id, ()))

    def balance(self, source_id: int) -> Array:
        return self.stems.balance(source_id)


class Removals(QObject):
    """What there is to hear and see, with the selected removal and the edits on it."""

    changed = Signal()
    """The stems, which removal is selected, or whether the removed sound is heard alone."""
    added = Signal()

    def __init__(self, document: Document, results: Results, messages: Messages) -> None:
        super().__init__(document)
        self._document = document
        self._results = results
        self._messages = messages
        self.worker = Worker(self)
        self.worker.failed.connect(messages.error)
        self._clear()
        document.opening.connect(self._clear)
        document.changed.connect(self._follow)
        results.changed.connect(self._follow)

    def _clear(self) -> None:
        document = self._document
        self.worker.cancel()
        self.cache = RemovalCache()
        self.stems: Stems | None = None
        """The results' stems, or else the recording as one, less what was removed."""
        self._is_alone = False
        self._selected = 0
        self._result: _Result | None = None
        self._requested: Hashable = None
        whole = pipeline.unseparated(document.project, document.recording)
        self._whole = Take(State(whole.project, (_WHOLE_RECORDING,)), whole, number=0)

    @property
    def all(self) -> tuple[Removal, ...]:
        return self._document.project.removals

    @property
    def selected(self) -> int | None:
        """If there are any removals, one is selected."""
        return min(self._selected, len(self.all) - 1) if self.all else None

    @property
    def removal(self) -> Removal | None:
        return None if self.selected is None else self.all[self.selected]

    @property
    def is_alone(self) -> bool:
        """Whether only what was removed is heard and shown."""
        return self._is_alone

    @property
    def take(self) -> Take:
        """The one that the removals act on, and that an export writes."""
        return self._results.take if self.uses_take and self._results.take else self._whole

    @property
    def uses_take(self) -> bool:
        """With no sources left, removals act on the recording, whatever takes there were."""
        return bool(self._document.project.sources or not self.all)

    def separation(self) -> Separation:
        """The take's, with the names and the removals that the project has now."""
        now = self._document.state
        separation = self.take.with_current_names(now)
        project = msgspec.structs.replace(
            separation.project, removals=self.all, settings=now.project.settings
        )
        return replace(separation, project=project)

    def outcome(self, removal: Removal) -> Outcome | None:
        """None until it has been worked out."""
        return self._result.outcomes.get(removal) if self._result else None

    @property
    def removed(self) -> Callable[[int, int], Array]:
        """All that is removed now: from a first frame and a count to ``(count, channels)``."""
        return partial(_read_removed, self._result, self._document.recording.channels)

    def cancel(self) -> None:
        """Stop working them out, until the next change."""
        if self.worker.busy:
            self.worker.cancel()
            self._requested = None
            self._messages.warning(
                "Stopped, so not every removal is heard. The next change, or an export, goes on."
            )

    def hear_alone(self, on: bool) -> None:
        if on != self._is_alone:
            self._is_alone = on
            self.changed.emit()

    def select(self, index: int) -> None:
        self._selected = index
        self.changed.emit()

    def add(
        self, title: str, *removals: Removal, sources: tuple[Source, ...] | None = None
    ) -> None:
        """Add removals and select the last. ``sources`` replace the project's in the same undo
        step."""
        if len(self.all) + len(removals) > MAX_REMOVALS:
            raise UnweaveError(f"A project holds at most {MAX_REMOVALS} removals.")
        self._selected = len(self.all) + len(removals) - 1
        self._set(title, (*self.all, *removals), sources=sources)
        self.added.emit()

    def edit(
        self,
        title: str,
        *,
        gesture: Hashable = None,
        **changes: Any,
    ) -> None:
        """Change fields of the selected removal."""
        if (index := self.selected) is not None:
            removals = list(self.all)
            removals[index] = msgspec.structs.replace(removals[index], **changes)
            self._set(title, tuple(removals), gesture=gesture)

    def put_back(self) -> None:
        """Drop the selected removal."""
        if (index := self.selected) is not None:
            self._set("Put back", self.all[:index] + self.all[index + 1 :])

    def _set(
        self,
        title: str,
        removals: tuple[Removal, ...],
        *,
        gesture: Hashable = None,
        sources: tuple[Source, ...] | None = None,
    ) -> None:
        project = msgspec.structs.replace(self._document.project, removals=removals)
        if sources is not None:
            project = msgspec.structs.replace(project, sources=sources)
        self._document.edit(title, project, gesture=gesture)

    def _follow(self) -> None:
        """Until new removals are worked out, the last ones stay over the stems."""
        request = (self.all, self.take, self._document.project.settings.seed)
        if not self.all:
            self.worker.cancel()
            self._result = None
            self._is_alone = False
        elif request != self._requested:
            ids = self.take.state.ids
            work = partial(_work_out, self.separation(), ids, self._document.recording, self.cache)
            self.worker.start(work, self._show)
        self._requested = request
        self._lay_over()

    def _show(self, result: _Result) -> None:
        known = self._result.outcomes if self._result else {}
        remarks = {(outcome.problem, outcome.note) for outcome in known.values()}
        for removal, outcome in result.outcomes.items():
            if (outcome.problem, outcome.note) not in remarks:
                if outcome.problem:
                    self._messages.warning(f"{removal_title(removal)}: {outcome.problem}.")
                elif outcome.note:
                    self._messages.warning(outcome.note)
        self._result = result
        self._lay_over()

    def _lay_over(self) -> None:
        stems = self._results.stems if self.uses_take else None
        if self._result:
            stems = stems or self._whole
            shown = self.stems
            is_shown = (
                isinstance(shown, CleanedStems)
                and shown.stems is stems
                and shown.result is self._result
            )
            stems = shown if is_shown else CleanedStems(stems.state, stems, self._result)
        self.stems = stems
        self.changed.emit()


def _read_removed(result: _Result | None, channels: int, start: int, count: int) -> Array:
    samples = np.zeros((count, channels), np.float32)
    return result.removed.whole.add_to(samples, start) if result else samples


def _work_out(
    separation: Separation, ids: tuple[int, ...], recording: Recording, cache: RemovalCache
) -> Steps[_Result]:
    yield Step(0, "Removing")
    project = separation.project
    removed = yield from pipeline.work_out_removals(separation, recording, cache)
    groups = project.groups()
    leaves = {
        source_id: project.leaves_of(source.name) if index in groups else [index]
        for index, (source_id, source) in enumerate(zip(ids, project.sources, strict=True))
        if not source.left_out
    }
    return _Result(removed, leaves, dict(zip(project.removals, removed.outcomes, strict=True)))

"""The notes that the spectrogram shows, kept up to date in the background."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from unweave import pipeline
from unweave.arrays import Array
from unweave.audio import Recording
from unweave.pipeline import Separation, Workspace
from unweave.project import Project
from unweave.runtime import Step, Steps, titled
from unweave_app.document.document import Document, State
from unweave_app.document.messages import Messages
from unweave_app.document.results import Results
from unweave_app.document.worker import Worker

if TYPE_CHECKING:
    from unweave.events import Note, NoteTable

_TITLE = "Finding the notes"
NOBODY = -1


@dataclass(frozen=True, eq=False)
class Shown:
    table: "NoteTable"
    owners: Array
    """The id of each note's source, or `NOBODY`."""
    is_given: Array
    """Whether the user gave it to that source, rather than its part leading to it."""
    is_of_a_stem: bool = False
    """Whether they were found in one stem, so that a fit may not know them."""


def in_the_group(
    state: State,
    recording: Recording,
    workspace: Workspace,
    whole: str | None,
    separation: Separation | None,
) -> Steps[Shown]:
    """The notes of the recording, or of the stem of the source ``whole``."""
    yield Step(0, _TITLE)
    project = state.project
    parts = yield from titled(
        _TITLE, pipeline.parts_in(project, recording, workspace, whole, separation)
    )
    sources = state.sources_by_id().items()
    ids = [key for key, source in sources if source.part_of == whole and not source.left_out]
    owners = np.array([*ids, NOBODY, NOBODY])[parts.owners]
    return _without_removed(
        Shown(parts.notes, owners, np.asarray((parts.stated > 0).any(axis=1))), project
    )


def _in_a_stem(
    state: State,
    recording: Recording,
    workspace: Workspace,
    separation: Separation,
    index: int,
    source_id: int,
) -> Steps[Shown]:
    yield Step(0, _TITLE)
    notes = yield from titled(_TITLE, pipeline.notes_of(separation, recording, workspace, index))
    marks = state.sources_by_id()[source_id].notes
    is_given = notes.are_at(mark.at for mark in marks if mark.says == "here")
    return _without_removed(
        Shown(notes, np.full(len(notes), source_id), is_given, True), state.project
    )


def _without_removed(shown: Shown, project: Project) -> Shown:
    is_kept = ~shown.table.are_at(note.middle for note in pipeline.removed_notes(project))
    return Shown(
        shown.table.where(is_kept),
        shown.owners[is_kept],
        shown.is_given[is_kept],
        shown.is_of_a_stem,
    )


class Notes(QObject):
    """Those of the sound that the selected source is a part of, or of the stem that is soloed."""

    changed = Signal()
    pointed = Signal()
    """The mouse is over another."""
    chose = Signal()

    def __init__(
        self,
        document: Document,
        results: Results,
        messages: Messages,
        soloed: Callable[[], int | None],
    ) -> None:
        super().__init__(document)
        self._document = document
        self._results = results
        self._soloed = soloed
        self.worker = Worker(self)
        self.worker.failed.connect(messages.error)
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._find)
        self._clear()
        document.opening.connect(self._clear)
        document.changed.connect(self.follow)
        results.changed.connect(self.follow)

    def _clear(self) -> None:
        self.worker.cancel()
        self.is_on = False
        self.shown: Shown | None = None
        self.hovered: Note | None = None
        self.chosen: tuple[Note, ...] = ()
        """Those that Delete and the other commands act on."""
        self._requested: Hashable = None

    @property
    def is_coming(self) -> bool:
        return self._soon.isActive() or self.worker.busy

    def show(self, on: bool) -> None:
        if on != self.is_on:
            self._clear()
            self.is_on = on
            self.follow()
            self.changed.emit()

    def follow(self) -> None:
        """Bring them up to date, once the edits of the present command are made."""
        if self.is_on:
            self._soon.start()

    def hover(self, note: "Note | None") -> None:
        if note is not self.hovered:
            self.hovered = note
            self.pointed.emit()

    def choose(self, notes: Sequence["Note"]) -> None:
        if tuple(notes) != self.chosen:
            self.chosen = tuple(notes)
            self.chose.emit()

    def owner_of(self, note: "Note") -> int | None:
        """The index of its source in the document."""
        ids = self._document.state.ids
        if self.shown and (index := self.shown.table.at(note.middle)) is not None:
            return ids.index(owner) if (owner := self.shown.owners[index]) in ids else None
        return None

    def work_for(self, state: State) -> Callable[[], Steps[Shown]]:
        """What finds the notes that the selected source shares with others, in a state."""
        return partial(
            in_the_group, state, self._document.recording, self._results.workspace, *self.whole()
        )

    def whole(self) -> tuple[str | None, Separation | None]:
        """The source whose stem the selected one is a part of, and a separation that has it."""
        state, source, take = self._document.state, self._document.source, self._results.take
        if source and source.part_of and take:
            separation = take.with_current_names(state)
            if source.part_of in (each.name for each in separation.project.sources):
                return source.part_of, separation
        return None, None

    def _find(self) -> None:
        if not self.is_on:
            return
        state, take, soloed = self._document.state, self._results.take, self._soloed()
        whole, _ = self.whole()
        work, sound = self.work_for(state), whole and (whole, take)
        is_shared = soloed is not None and state.project.sources[soloed].name == whole
        if take and soloed is not None and state.ids[soloed] in take.state.ids and not is_shared:
            source_id = state.ids[soloed]
            recording, workspace = self._document.recording, self._results.workspace
            index = take.state.ids.index(source_id)
            work = partial(
                _in_a_stem, state, recording, workspace, take.separation, index, source_id
            )
            sound = (str(source_id), take)
        wanted = (sound, state.ids, state.project.as_fitted(), state.project.removals)
        if wanted != self._requested:
            self._requested = wanted
            self.worker.start(work, self._show)

    def _show(self, shown: Shown) -> None:
        self.shown = shown
        self.hovered = None
        self.choose([note for note in self.chosen if shown.table.at(note.middle) is not None])
        self.changed.emit()

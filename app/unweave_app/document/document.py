"""The open project, and every change to it as an undo step."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from unweave.audio import Recording, fingerprint
from unweave.project import Project, Source, View
from unweave_app.document import edits

_PLACEHOLDER_RATE = 44100
"""Of the second of silence that stands for the recording until one is open."""


@dataclass(frozen=True)
class State:
    """What one undo step restores."""

    project: Project
    ids: tuple[int, ...]
    """A number for each source that stays with it through renaming, deleting and undo."""

    def sources_by_id(self) -> dict[int, Source]:
        return dict(zip(self.ids, self.project.sources, strict=True))


class Document(QObject):
    """The recording, the project with its undo history, and which source is selected."""

    opening = Signal()
    """The recording has been replaced, and `opened` follows. Whoever holds sound of the last one
    drops it now, without a signal, so that nothing draws or plays it as this one's."""
    opened = Signal()
    changed = Signal()
    """The project or the selected source."""
    warned = Signal(str)
    """An edit had a side effect, which these words describe."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.history = QUndoStack(self)
        self.is_open = False
        self.path: Path | None = None
        """Of the project file, once there is one."""
        self.stamp = ""
        """The `stamp_of` that file, when this window last read or wrote it."""
        silence = np.zeros((_PLACEHOLDER_RATE, 2), np.float32)
        self.recording = Recording(silence, _PLACEHOLDER_RATE)
        self.state = State(Project(audio=Path(), sources=()), ids=())
        self.view: Callable[[], View] = View
        """Gives the view to be saved. It is no part of the state, as looking around is no edit."""
        self._selected_id: int | None = None
        self._fingerprint = ""
        self._new_ids = count()

    @property
    def project(self) -> Project:
        return self.state.project

    @property
    def selected(self) -> int | None:
        """The index of the selected source. If there are any, one is selected."""
        ids = self.state.ids
        if not ids:
            return None
        return ids.index(self._selected_id) if self._selected_id in ids else len(ids) - 1

    @property
    def source(self) -> Source | None:
        """The selected source."""
        return None if self.selected is None else self.project.sources[self.selected]

    def to_save(self) -> Project:
        """The project with its view, and its recording's fingerprint, by which a later change is
        noticed."""
        self._fingerprint = self._fingerprint or fingerprint(self.recording)
        return replace(self.project, fingerprint=self._fingerprint, view=self.view())

    def open(
        self, project: Project, recording: Recording, path: Path | None, stamp: str = ""
    ) -> None:
        """Start afresh with this project, whose file is ``path`` and had this ``stamp``."""
        self.recording = recording
        self.path = path
        self.stamp = stamp
        self.is_open = True
        self._fingerprint = ""
        project = edits.coloured(replace(project, fingerprint=None, view=None))
        self.state = State(project, self._fresh_ids(project))
        self._selected_id = self.state.ids[0] if project.sources else None
        self.history.clear()
        self.opening.emit()
        self.opened.emit()
        self.changed.emit()

    def select(self, index: int) -> None:
        if self.state.ids[index] != self._selected_id:
            self._selected_id = self.state.ids[index]
            self.changed.emit()

    def edit(
        self,
        title: str,
        project: Project,
        *,
        gesture: Hashable = None,
        ids: tuple[int, ...] | None = None,
    ) -> None:
        """Make ``project`` the current one, as an undo step with this title.

        Edits that follow each other with the same ``gesture`` are one step. Without ``ids``, the
        sources keep theirs by name.
        """
        kept = edits.with_removals_kept(project)
        if kept.removals != project.removals:
            self.warned.emit("A stem has gone, so its removals now act on the whole recording.")
        project = edits.coloured(kept)
        after = State(project, ids or self._ids_for(project))
        if after != self.state:
            self.history.push(_Edit(self, title, after, gesture))

    def edit_source(
        self, title: str, index: int, *, gesture: Hashable = None, **changes: Any
    ) -> None:
        """Change fields of one source."""
        source = replace(self.project.sources[index], **changes)
        self.edit(title, self.project.with_source(index, source), gesture=gesture)

    def edit_selected_source(self, title: str, **changes: Any) -> None:
        """Change fields of the selected source, if there is one."""
        if self.selected is not None:
            self.edit_source(title, self.selected, **changes)

    def edit_settings(self, title: str, *, gesture: Hashable = None, **changes: Any) -> None:
        """Change fields of the project's settings."""
        settings = replace(self.project.settings, **changes)
        self.edit(title, replace(self.project, settings=settings), gesture=gesture)

    def add_source(self, **values: Any) -> None:
        """Add a source with these fields, and select it."""
        values.setdefault("name", f"source {len(self.project.sources) + 1}")
        self.edit("Add source", edits.added(self.project, Source(**values)))
        self.select(len(self.project.sources) - 1)

    def complete(self) -> None:
        """Add a source for the rest wherever the stems would not add up without one."""
        self.edit("Add a source for the rest", self.project.completed())

    def replace_sources(self, title: str, project: Project) -> None:
        """An edit in which every source counts as new, even under an old name."""
        self.edit(title, project, ids=self._fresh_ids(project))
        self.select(0)

    def state_for(self, project: Project) -> State:
        """Of another version of the project, whose sources keep their ids by name."""
        return State(project, self._ids_for(project))

    def restore(self, state: State, selected_id: int | None = None) -> None:
        """Set the state without an undo step. It is what undo and redo call. If the selected
        source goes, that with ``selected_id`` takes its place."""
        self.state = state
        if selected_id is not None and self._selected_id not in state.ids:
            self._selected_id = selected_id
        self.changed.emit()

    def _fresh_ids(self, project: Project) -> tuple[int, ...]:
        return tuple(next(self._new_ids) for _ in project.sources)

    def _ids_for(self, project: Project) -> tuple[int, ...]:
        """The ids of an edited project's sources: by name, or by place if one was renamed."""
        old_names = [source.name for source in self.project.sources]
        old_ids = dict(zip(old_names, self.state.ids, strict=True))
        names = [source.name for source in project.sources]
        if len(names) == len(old_ids) and len(set(names) - set(old_ids)) <= 1:
            return self.state.ids
        return tuple(old_ids[name] if name in old_ids else next(self._new_ids) for name in names)


class _Edit(QUndoCommand):
    """One undo step: the whole state before and after."""

    def __init__(self, document: Document, title: str, after: State, gesture: Hashable) -> None:
        super().__init__(title)
        self._document = document
        self._before = document.state
        selected = document.selected
        self._selected_before = None if selected is None else document.state.ids[selected]
        self.after = after
        self.gesture = gesture

    def redo(self) -> None:
        self._document.restore(self.after)

    def undo(self) -> None:
        self._document.restore(self._before, self._selected_before)

    def id(self) -> int:
        """Qt offers to merge steps with the same id, and never those with -1."""
        return -1 if self.gesture is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not (isinstance(other, _Edit) and other.gesture == self.gesture):
            return False
        self.after = other.after
        self.setObsolete(self.after == self._before)
        return True

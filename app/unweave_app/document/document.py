"""The open project, and every change to it as an undo step."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from unweave.audio import Recording, fingerprint
from unweave.project import Project, Source
from unweave_app.document import edits


@dataclass(frozen=True)
class State:
    project: Project
    ids: tuple[int, ...]
    """A number for each source that stays with it through renaming, deleting and undo."""


class Document(QObject):
    opened = Signal()
    changed = Signal()
    """The project or the selected source."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.history = QUndoStack(self)
        self.is_open = False
        self.path: Path | None = None
        self.recording = Recording(np.zeros((44100, 2), np.float32), 44100)
        self.state = State(Project(audio=Path(), sources=()), ())
        self._selected_id, self._fingerprint = -1, ""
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
        return None if self.selected is None else self.project.sources[self.selected]

    def to_save(self) -> Project:
        self._fingerprint = self._fingerprint or fingerprint(self.recording)
        return replace(self.project, fingerprint=self._fingerprint)

    def open(self, project: Project, recording: Recording, path: Path | None) -> None:
        self.recording, self.path, self.is_open = recording, path, True
        self._fingerprint, project = "", replace(project, fingerprint=None)
        self.state = State(
            edits.coloured(project), tuple(next(self._new_ids) for _ in project.sources)
        )
        self._selected_id = self.state.ids[0] if project.sources else -1
        self.history.clear()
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
        """Edits that follow each other with the same ``gesture`` are one undo step."""
        project = edits.coloured(project)
        after = State(project, ids or self._ids_for(project))
        if after != self.state:
            self.history.push(_Edit(self, title, after, gesture))

    def edit_source(
        self, title: str, index: int, *, gesture: Hashable = None, **changes: Any
    ) -> None:
        source = replace(self.project.sources[index], **changes)
        self.edit(title, self.project.with_source(index, source), gesture=gesture)

    def edit_settings(self, title: str, *, gesture: Hashable = None, **changes: Any) -> None:
        settings = replace(self.project.settings, **changes)
        self.edit(title, replace(self.project, settings=settings), gesture=gesture)

    def add_source(self, **values: Any) -> None:
        values.setdefault("name", f"source {len(self.project.sources) + 1}")
        self.edit("Add source", edits.added(self.project, Source(**values)))
        self.select(len(self.project.sources) - 1)

    def complete(self) -> None:
        self.edit("Add a source for the rest", self.project.completed())

    def replace_sources(self, title: str, project: Project) -> None:
        """An edit after which no source is the one that it was."""
        self.edit(title, project, ids=tuple(next(self._new_ids) for _ in project.sources))
        self.select(0)

    def restore(self, state: State) -> None:
        self.state = state
        self.changed.emit()

    def _ids_for(self, project: Project) -> tuple[int, ...]:
        known = {s.name: i for s, i in zip(self.project.sources, self.state.ids, strict=True)}
        names = [source.name for source in project.sources]
        if len(names) == len(known) and len(set(names) - set(known)) <= 1:
            return self.state.ids  # at most a renaming
        return tuple(known[name] if name in known else next(self._new_ids) for name in names)


class _Edit(QUndoCommand):
    def __init__(self, document: Document, title: str, after: State, gesture: Hashable) -> None:
        super().__init__(title)
        self._document, self._before, self.after, self.gesture = (
            document,
            document.state,
            after,
            gesture,
        )

    def redo(self) -> None:
        self._document.restore(self.after)

    def undo(self) -> None:
        self._document.restore(self._before)

    def id(self) -> int:
        return -1 if self.gesture is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not (isinstance(other, _Edit) and other.gesture == self.gesture):
            return False
        self.after = other.after
        self.setObsolete(self.after == self._before)
        return True

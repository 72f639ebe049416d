"""Separating in the background, and the stems that came of it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.project.values import Project
from unweave.steps import Step, Steps
from unweave_app.document import edits
from unweave_app.document.document import Document, State
from unweave_app.document.messages import Messages
from unweave_app.document.worker import Worker

if TYPE_CHECKING:
    from unweave.separation import Separation


@dataclass(frozen=True, eq=False)
class Take:
    state: State
    separation: "Separation"

    def read(self, source_id: int, start: int, count: int) -> Array:
        return padded(self.separation.audio[self.state.ids.index(source_id)], start, count)

    def stems(self, now: State) -> dict[str, Array]:
        """Under the names that the sources have now."""
        current = dict(zip(now.ids, now.project.sources, strict=True))
        then = zip(self.state.ids, self.state.project.sources, strict=True)
        sources = tuple(current.get(i, source) for i, source in then)
        return replace(
            self.separation, project=Project(audio=now.project.audio, sources=sources)
        ).stems()


def _separate(project: Project, recording: Recording) -> Steps["Separation"]:
    yield Step(0, "Starting")
    from unweave.separation import run  # loading the compiler would delay the window

    return (yield from run(project, recording))


class Results(QObject):
    changed = Signal()

    def __init__(self, document: Document, messages: Messages) -> None:
        super().__init__(document)
        self._document, self._messages = document, messages
        self.take: Take | None = None
        self.worker = Worker(self)
        self.worker.failed.connect(messages.error)
        document.opened.connect(self._forget)

    @property
    def outdated(self) -> bool:
        """Whether the project has changed since the stems were made."""
        if self.take is None:
            return False
        then, now = self.take.state, self._document.state
        return then.ids != now.ids or edits.as_fitted(then.project) != edits.as_fitted(now.project)

    def has_stem(self, source_id: int | None) -> bool:
        return self.take is not None and source_id in self.take.state.ids

    def separate(self) -> None:
        document = self._document
        document.edit("Add a source for the rest", document.project.completed())
        self._messages.clear()
        work = partial(_separate, document.project, document.recording)
        self.worker.start(work, partial(self._receive, document.state))

    def _receive(self, state: State, separation: "Separation") -> None:
        self.take = Take(state, separation)
        self.changed.emit()
        if separation.notes:
            self._messages.warning(" ".join(separation.notes))

    def _forget(self) -> None:
        self.worker.cancel()
        self.take = None
        self.changed.emit()

"""Separating in the background: on request or after each edit, with each result kept as a take."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import count

from PySide6.QtCore import QObject, QTimer, Signal

from unweave.audio import Recording
from unweave.pipeline import Separation, Workspace, keep_stems
from unweave.project import Project, TimeRange
from unweave.runtime import Step, Steps, WorkCache
from unweave_app.document.document import Document, State
from unweave_app.document.messages import Messages
from unweave_app.document.takes import Heard, Sketch, Take
from unweave_app.document.worker import Worker

_MOST_TAKES = 12
_MOST_BYTES = 4 * 2**30
"""Long stems are on disk, so this is mostly disk space."""


def _separate(
    project: Project, recording: Recording, workspace: Workspace, focus: TimeRange | None
) -> Steps[Separation]:
    yield Step(0, "Starting")
    from unweave.pipeline import (
        separate_recording,  # loading the compiler would delay the window
    )

    return (yield from separate_recording(project, recording, workspace, focus=focus))


def _prepare(project: Project, recording: Recording, workspace: Workspace) -> Steps[Project]:
    yield Step(0, "Starting")
    from unweave.pipeline import with_all_sources

    return (yield from with_all_sources(project, recording, workspace))


def _warm_up(project: Project, recording: Recording, workspace: Workspace) -> Steps[None]:
    yield Step(0)
    from unweave.pipeline import warm_up

    yield from warm_up(project, recording, workspace)


def _sound_of(state: State) -> object:
    """Equal for two states whose stems would be."""
    return (
        state.ids,
        state.project.as_fitted(),
        [source.isolation for source in state.project.sources],
    )


class Results(QObject):
    changed = Signal()

    def __init__(
        self, document: Document, messages: Messages, focus: Callable[[], TimeRange]
    ) -> None:
        super().__init__(document)
        self._document, self._messages, self._focus = document, messages, focus
        self.takes: list[Take] = []
        self.take: Take | None = None
        self.live = False
        self._sketch: Sketch | None = None
        self._asked: State | None = None
        self._workspace, self._numbers = Workspace(), count(1)
        self._kept: Take | None = None
        self._notes: Sequence[str] = ()
        """Those last shown, which Live does not repeat after every stroke."""
        self.worker, self.warmer, self.keeper = Worker(self), Worker(self), Worker(self)
        self.worker.failed.connect(messages.error)
        self.worker.stepped.connect(self._preview)
        self.worker.busy_changed.connect(self._drop_sketch)
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._follow)
        document.opened.connect(self._forget)
        document.changed.connect(self._soon.start)

    @property
    def heard(self) -> Heard | None:
        return self._sketch or self.take

    @property
    def outdated(self) -> bool:
        """Whether the project has changed since the stems were made."""
        return self.take is not None and _sound_of(self.take.state) != _sound_of(
            self._document.state
        )

    @property
    def cache(self) -> WorkCache:
        """What has been worked out about the recording, for other work to share."""
        return self._workspace.cache.within(None)

    def has_stem(self, source_id: int | None) -> bool:
        return self.heard is not None and source_id in self.heard.state.ids

    def separate(self) -> None:
        """From scratch, so that the command line gives the same stems."""
        self._messages.clear()
        self._notes = ()
        self._start(None)

    def prepare(self, project: Project, then: Callable[[Project], object]) -> None:
        """Work out in the background which sources of ``project`` will get a stem."""
        self.warmer.cancel()
        work = partial(_prepare, project, self._document.recording, self._workspace)
        self.worker.start(work, then)

    def set_live(self, on: bool) -> None:
        self.live, self._asked = on, None
        self._follow()
        self.changed.emit()

    def choose(self, take: Take) -> None:
        self.take, self._sketch = take, None
        self.changed.emit()

    def step(self, offset: int) -> None:
        if self.take:
            self.choose(self.takes[(self.takes.index(self.take) + offset) % len(self.takes)])

    def go_back(self) -> None:
        """Make the project what it was for the take that is heard."""
        if take := self.take:
            self.worker.cancel()
            self._asked = take.state
            self._document.edit(
                f"Go back to take {take.number}", take.state.project, ids=take.state.ids
            )

    def add(self, state: State, separation: Separation) -> None:
        self.takes.append(Take(state, separation, next(self._numbers)))
        size = sum(audio.nbytes for audio in separation.audio)
        del self.takes[: -min(max(2, _MOST_BYTES // size), _MOST_TAKES)]
        self.choose(self.takes[-1])
        self.keep()
        if separation.notes and separation.notes != self._notes:
            self._messages.warning(" ".join(separation.notes))
        self._notes = separation.notes

    def keep(self) -> None:
        """Put the stems in the cache, if they are those of the project as it is saved."""
        document, take = self._document, self.take
        if (
            take
            and take is not self._kept
            and not self.outdated
            and document.path
            and document.history.isClean()
        ):
            self._kept = take
            self.keeper.start(
                partial(keep_stems, take.separation, document.recording), lambda _: None
            )

    def restore(self, separation: Separation) -> None:
        """Stems from the cache."""
        self._workspace.resume_from(separation)
        self._asked = self._document.state
        self.takes = [Take(self._asked, separation, next(self._numbers))]
        self._kept = self.takes[0]
        self.choose(self._kept)

    def _start(self, focus: TimeRange | None) -> None:
        document = self._document
        if any(source.is_imported or source.left_out for source in document.project.sources):
            self._asked = document.state
            self.prepare(document.project, partial(self._adopt, document.state, focus))
        else:
            document.complete()
            self._run(focus)

    def _adopt(self, asked: State, focus: TimeRange | None, with_all_sources: Project) -> None:
        """Give the project the sources that its imported stems call for, and separate it."""
        document = self._document
        if document.state != asked:
            self._start(focus)
        elif with_all_sources == asked.project or not (focus and document.history.canRedo()):
            document.edit("Match the stems to the recording", with_all_sources)
            self._run(focus)

    def _run(self, focus: TimeRange | None) -> None:
        document = self._document
        self._asked = document.state
        self.warmer.cancel()
        work = partial(_separate, document.project, document.recording, self._workspace, focus)
        self.worker.start(work, partial(self.add, document.state))

    def _follow(self) -> None:
        state = self._document.state
        if not self.live or (self._asked and _sound_of(self._asked) == _sound_of(state)):
            return
        known = [take for take in self.takes if _sound_of(take.state) == _sound_of(state)]
        if known or not state.project.sources:  # after an undo, say
            self.worker.cancel()
            self._asked = state
            if known:
                self.choose(known[-1])
        elif state.project.completed() == state.project or not self._document.history.canRedo():
            self._start(self._focus())

    def _preview(self, step: Step) -> None:
        if step.preview and self._asked:
            self._sketch = Sketch(self._asked, step.preview, self.take, self._document.recording)
            self.changed.emit()

    def _drop_sketch(self) -> None:
        if self._sketch and not self.worker.busy:
            self._sketch = None
            self.changed.emit()

    def _forget(self) -> None:
        self.worker.cancel()
        self.takes, self.take, self._sketch, self._asked = [], None, None, None
        self._kept = None
        self._notes = ()
        self._workspace, self._numbers = Workspace(), count(1)
        self.changed.emit()
        self.warmer.start(
            partial(_warm_up, self._document.project, self._document.recording, self._workspace),
            lambda _: None,
        )

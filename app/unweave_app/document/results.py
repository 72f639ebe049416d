"""Separating in the background: on request or after each edit, with each result kept as a take."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import count

from msgspec.structs import replace
from PySide6.QtCore import QObject, QTimer, Signal

from unweave import pipeline
from unweave.audio import Recording
from unweave.pipeline import Separation, Workspace
from unweave.project import Project, TimeRange
from unweave.runtime import Step, Steps, WorkCache
from unweave_app.document.corrections import Corrections
from unweave_app.document.document import Document, State
from unweave_app.document.messages import Messages
from unweave_app.document.takes import Stems, Take, TakeInProgress
from unweave_app.document.worker import Worker

_MOST_TAKES = 12
_FEWEST_TAKES = 2
"""Kept whatever their size, so that there is one to compare with."""
_MOST_BYTES = 4 * 2**30
"""Of all takes. Long stems are on disk, so this is mostly disk space."""
PAUSE_MS = 1500
"""After so long without an edit, a quick take is made again in full."""

# The first use of these names of `pipeline` loads the compiler. So each is looked up on the
# worker's thread, after a first step has shown that the work has begun.


def _separate(
    project: Project, recording: Recording, workspace: Workspace, focus: TimeRange | None
) -> Steps[Separation]:
    yield Step(0, "Starting")
    return (yield from pipeline.separate_recording(project, recording, workspace, focus=focus))


def _prepare(project: Project, recording: Recording, workspace: Workspace) -> Steps[Project]:
    yield Step(0, "Starting")
    return (yield from pipeline.with_all_sources(project, recording, workspace))


def _warm_up(project: Project, recording: Recording, workspace: Workspace) -> Steps[None]:
    yield Step(0)
    yield from pipeline.warm_up(project, recording, workspace)


def _give_same_stems(first: State, second: State) -> bool:
    """Whether two states differ at most in what leaves the stems alone, such as the mixer."""

    def stem_inputs(state: State) -> object:
        isolations = [source.isolation for source in state.project.sources]
        return state.ids, state.project.as_fitted(), isolations

    return stem_inputs(first) == stem_inputs(second)


class Results(QObject):
    """The takes of the open recording, and the workers that make them."""

    changed = Signal()

    def __init__(
        self, document: Document, messages: Messages, focus: Callable[[], TimeRange]
    ) -> None:
        """``focus`` returns the seconds that Live should separate first."""
        super().__init__(document)
        self._document = document
        self._messages = messages
        self._focus = focus
        self.live = False
        self._clear()
        self._corrections = Corrections(self)
        self._corrections.changed.connect(self._show_corrections)
        self._corrections.worker.failed.connect(messages.error)
        self.worker = Worker(self)
        self.warm_up_worker = Worker(self)
        self.cache_worker = Worker(self)
        self.worker.failed.connect(messages.error)
        self.worker.stepped.connect(self._show_preview)
        self.worker.busy_changed.connect(self._drop_preview)
        # Through the event loop, so that the edits of one command start one run.
        self._after_edits = QTimer(self, singleShot=True, interval=0)
        self._after_edits.timeout.connect(self._follow_edits)
        self.pause_timer = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self.pause_timer.timeout.connect(self._finish_draft)
        document.opened.connect(self._start_afresh)
        document.changed.connect(self._after_edits.start)

    def _clear(self) -> None:
        """Set all that belongs to one recording."""
        self.takes: list[Take] = []
        self.take: Take | None = None
        """The chosen one."""
        self._in_progress: TakeInProgress | None = None
        self._requested: State | None = None
        """The state whose stems were last asked for."""
        self._cached_take: Take | None = None
        self._shown_notes: Sequence[str] = ()
        """Live does not repeat these after every stroke."""
        self._workspace = Workspace()
        self._take_numbers = count(1)

    @property
    def stems(self) -> Stems | None:
        """The stems to play and draw: those of the run in progress, or else the chosen take,
        with any firm strokes that were painted since."""
        return self._in_progress or self._corrections.stems or self.take

    @property
    def is_corrected(self) -> bool:
        """Whether firm strokes are heard that the take has not learned from."""
        return self._corrections.stems is not None

    @property
    def is_draft(self) -> bool:
        """Whether what is heard is only a stand-in for a full separation."""
        return self.is_corrected or bool(self.take and self.take.separation.is_draft)

    @property
    def outdated(self) -> bool:
        """Whether the project has changed since the stems were made."""
        return self.take is not None and not _give_same_stems(self.take.state, self._document.state)

    @property
    def cache(self) -> WorkCache:
        """What has been worked out about the recording, for other work to share."""
        return self._workspace.cache.within(None)

    def has_stem(self, source_id: int | None) -> bool:
        return self.stems is not None and source_id in self.stems.state.ids

    def separate(self) -> None:
        """Separate from scratch, so that the command line gives the same stems."""
        self._messages.clear()
        self._shown_notes = ()
        self._start(focus=None)

    def prepare(self, project: Project, then: Callable[[Project], object]) -> None:
        """Work out in the background which sources of ``project`` will get a stem."""
        self.warm_up_worker.cancel()
        work = partial(_prepare, project, self._document.recording, self._workspace)
        self.worker.start(work, then)

    def set_live(self, on: bool) -> None:
        self.live = on
        self._requested = None
        self._separate_if_live()
        self.changed.emit()

    def choose(self, take: Take) -> None:
        """Make this the take that is heard."""
        self.take = take
        self._in_progress = None
        self._correct()
        self.pause_timer.start()
        self.changed.emit()

    def step(self, offset: int) -> None:
        """Choose the take that is ``offset`` later, going round at either end."""
        if self.take:
            index = self.takes.index(self.take) + offset
            self.choose(self.takes[index % len(self.takes)])

    def go_back(self) -> None:
        """Make the project what it was for the take that is heard. Removals stay as they are."""
        if take := self.take:
            self.worker.cancel()
            self._requested = take.state
            title = f"Go back to take {take.number}"
            project = replace(take.state.project, removals=self._document.project.removals)
            self._document.edit(title, project, ids=take.state.ids)

    def cache_stems(self) -> None:
        """Write the stems to the cache on disk, if they are those of the project as it is saved."""
        document = self._document
        take = self.take
        if take is None or take is self._cached_take or self.outdated or self.is_draft:
            return
        if document.path and document.history.isClean():
            self._cached_take = take
            work = partial(pipeline.keep_stems, take.separation, document.recording)
            self.cache_worker.start(work, lambda _: None)

    def restore(self, separation: Separation) -> None:
        """Make stems from the cache on disk the first take."""
        self._workspace.resume_from(separation)
        self._requested = self._document.state
        take = Take(self._requested, separation, next(self._take_numbers))
        self.takes = [take]
        self._cached_take = take
        self.choose(take)

    def stop(self) -> None:
        """Start nothing more by itself."""
        self._after_edits.stop()
        self.pause_timer.stop()

    def _follow_edits(self) -> None:
        self._correct()
        self._separate_if_live()
        self.pause_timer.start()

    def _correct(self) -> None:
        """Only the newest take is corrected. An earlier one is there to be compared with."""
        newest = self.take if self.takes and self.take is self.takes[-1] else None
        document = self._document
        self._corrections.follow(newest, document.state, document.recording, self._focus())

    def _show_corrections(self) -> None:
        if self._in_progress and self._in_progress.state is not self._requested:
            self._in_progress = None  # the preview of a run from before the stroke
        self.changed.emit()

    def _finish_draft(self) -> None:
        if self.take and self.take.separation.is_draft and not (self.outdated or self.worker.busy):
            document = self._document
            work = partial(_separate, document.project, document.recording, self._workspace, None)
            self.worker.start(work, partial(self._replace_draft, self.take, document.state))

    def _replace_draft(self, draft: Take, state: State, separation: Separation) -> None:
        """The full take gets the draft's number and place, and is heard if the draft was."""
        take = Take(state, separation, draft.number)
        self.takes[self.takes.index(draft)] = take
        if self.take is draft:
            self.choose(take)
            self.cache_stems()
        else:
            self.changed.emit()

    def _separate_if_live(self) -> None:
        """Bring the stems up to date with the project: by an earlier take, or else by a run."""
        state = self._document.state
        if not self.live or (self._requested and _give_same_stems(self._requested, state)):
            return
        matching = [take for take in self.takes if _give_same_stems(take.state, state)]
        if matching or not state.project.sources:  # after an undo, say
            self.worker.cancel()
            self._requested = state
            if matching:
                self.choose(matching[-1])
            return
        # Adding a source for the rest is an edit, which would discard what can be redone.
        is_complete = state.project.completed() == state.project
        if is_complete or not self._document.history.canRedo():
            self._start(self._focus())

    def _start(self, focus: TimeRange | None) -> None:
        """Add the sources that the project lacks, and separate it. Only Live gives a ``focus``."""
        document = self._document
        if any(source.is_imported or source.left_out for source in document.project.sources):
            self._requested = document.state
            self.prepare(document.project, partial(self._run_prepared, document.state, focus))
        else:
            document.complete()
            self._run(focus)

    def _run_prepared(self, requested: State, focus: TimeRange | None, prepared: Project) -> None:
        """Give the project the sources that its imported stems call for, and separate it."""
        document = self._document
        if document.state != requested:  # it was edited meanwhile
            self._start(focus)
            return
        must_keep_redo = focus and document.history.canRedo()
        if prepared == requested.project or not must_keep_redo:
            document.edit("Match the stems to the recording", prepared)
            self._run(focus)

    def _run(self, focus: TimeRange | None) -> None:
        document = self._document
        self._requested = document.state
        self.warm_up_worker.cancel()
        work = partial(_separate, document.project, document.recording, self._workspace, focus)
        self.worker.start(work, partial(self._add_take, document.state))

    def _show_preview(self, step: Step) -> None:
        if step.preview and self._requested:
            self._in_progress = TakeInProgress(
                self._requested,
                step.preview,
                self._corrections.stems or self.take,
                self._document.recording,
            )
            self.changed.emit()

    def _drop_preview(self) -> None:
        if self._in_progress and not self.worker.busy:
            self._in_progress = None
            self.changed.emit()

    def _add_take(self, state: State, separation: Separation) -> None:
        take = Take(state, separation, next(self._take_numbers))
        self.takes.append(take)
        take_bytes = sum(audio.nbytes for audio in separation.audio)
        takes_to_keep = min(max(_FEWEST_TAKES, _MOST_BYTES // take_bytes), _MOST_TAKES)
        del self.takes[:-takes_to_keep]
        self.choose(take)
        self.cache_stems()
        if separation.notes and separation.notes != self._shown_notes:
            self._messages.warning(" ".join(separation.notes))
        self._shown_notes = separation.notes

    def _start_afresh(self) -> None:
        """Forget the last recording, and get ready for the first run on the new one."""
        self.worker.cancel()
        self._clear()
        self._correct()
        self.changed.emit()
        document = self._document
        work = partial(_warm_up, document.project, document.recording, self._workspace)
        self.warm_up_worker.start(work, lambda _: None)

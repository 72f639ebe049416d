"""Separating in the background: on request or after each edit, with each result kept as a take."""

from collections.abc import Callable, Sequence
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import QObject, QTimer, Signal

from unweave.pipeline import Separation, Workspace
from unweave.project import Project, TimeRange
from unweave.runtime import Step, WorkCache
from unweave_app.document import runs
from unweave_app.document.changes import states_match
from unweave_app.document.corrections import Corrections
from unweave_app.document.described import is_blank_part, is_described
from unweave_app.document.document import Document, State
from unweave_app.document.messages import Messages
from unweave_app.document.take_list import TakeList
from unweave_app.document.takes import Stems, Take, TakeInProgress
from unweave_app.document.worker import Worker

PAUSE_MS = 1500
"""After so long without an edit, a quick take is made again in full."""
_LONG_S = 600
_LONG_CACHE_MEGABYTES = 150
"""The usual cache holds all that is worked out of six minutes. Of a long recording no cache could,
so a smaller one holds just the stretch that is worked on."""


class Results(QObject):
    """The takes of the open recording, and the workers that make them."""

    changed = Signal()
    fixing = Signal()
    """A fix has been painted with Live on, and the user waits to hear it and the fit after it."""
    fitted = Signal()
    """A preview or a take has just become what is heard."""

    def __init__(
        self, document: Document, messages: Messages, focus: Callable[[], TimeRange]
    ) -> None:
        """``focus`` returns the seconds that Live should separate first."""
        super().__init__(document)
        self._document = document
        self._messages = messages
        self._focus = focus
        self.live = False
        self._is_painting = False
        self._clear()
        self._corrections = Corrections(self)
        self._corrections.changed.connect(self.changed)
        self._corrections.worker.failed.connect(messages.error)
        self._corrections.worker.busy_changed.connect(self._follow_corrections)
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
        document.opening.connect(self._clear)
        document.opened.connect(self._start_afresh)
        document.changed.connect(self._after_edits.start)

    def _clear(self) -> None:
        """Set all that belongs to one recording."""
        self.takes = TakeList(self._document)
        self.take: Take | None = None
        """The chosen one."""
        self._in_progress: TakeInProgress | None = None
        self._requested: State | None = None
        """The state whose stems were last asked for."""
        self._awaits_corrections = False
        """Whether Live starts its fit once the last fixes can be heard."""
        self._warning = ""
        """The last that was given. Live does not repeat it after every stroke."""
        is_long = self._document.recording.duration > _LONG_S
        self.workspace = Workspace(WorkCache(_LONG_CACHE_MEGABYTES)) if is_long else Workspace()
        """What has been worked out about the recording, for other work to share."""

    @property
    def stems(self) -> Stems | None:
        """The stems to play and draw: the last preview or else the chosen take, with any fixes
        that were painted since."""
        return self._corrections.stems or self._in_progress or self.take

    @property
    def is_corrected(self) -> bool:
        """Whether fixes are heard that the take has not learned from."""
        return self._corrections.stems is not None

    @property
    def is_draft(self) -> bool:
        """Whether what is heard is only a stand-in for a full separation."""
        is_quick = self._in_progress or (self.take and self.take.separation.is_draft)
        return self.is_corrected or bool(is_quick)

    @property
    def outdated(self) -> bool:
        """Whether the project has changed since the stems were made."""
        return self.take is not None and not states_match(self.take.state, self._document.state)

    def has_stem(self, source_id: int | None) -> bool:
        return self.stems is not None and source_id in self.stems.state.ids

    def can_be_fixed(self, source_id: int) -> bool:
        """Whether a source has a stem. That of a part of which nothing was said does not count."""
        source = self.stems.state.sources_by_id().get(source_id) if self.stems else None
        return source is not None and not is_blank_part(source)

    def separate(self) -> None:
        """Separate from scratch, so that the command line gives the same stems."""
        self._messages.clear()
        self._warning = ""
        self._start(focus=None)

    def prepare(self, project: Project, then: Callable[[Project], object]) -> None:
        """Work out in the background which sources of ``project`` will get a stem."""
        self.warm_up_worker.cancel()
        work = partial(runs.prepare, project, self._document.recording, self.workspace)
        self.worker.start(work, then)

    def warm_up(self) -> None:
        """Get ready for the first run, unless that has begun."""
        if not (self.worker.busy or self.takes):
            document = self._document
            work = partial(runs.warm_up, document.project, document.recording, self.workspace)
            self.warm_up_worker.start(work, lambda _: None)

    def set_live(self, on: bool) -> None:
        self.live = on
        self._requested = None
        self._separate_if_live()
        self._hold_if_painting()
        self.changed.emit()

    def set_painting(self, on: bool) -> None:
        """While a stroke is under way, Live leaves the cores to it and to what follows it."""
        self._is_painting = on
        if on:
            self._hold_if_painting()
        elif self.worker.is_held:
            self._after_edits.start()  # by then the stroke, if any, has replaced the job

    def _hold_if_painting(self) -> None:
        """Only a job that the user is not waiting to hear: one past its preview, or a full take."""
        has_previewed = self._in_progress and self._in_progress.state is self._requested
        is_heard = has_previewed or (self.take and not self.outdated)
        self.worker.hold(self.live and self._is_painting and bool(is_heard))

    def choose(self, take: Take | None) -> None:
        """Make this the take that is heard. With None, the recording itself is."""
        self.take = take
        self._in_progress = None
        self._correct()
        self.pause_timer.start()
        self.changed.emit()
        self.fitted.emit()
        self._warn_of(take.separation if take else None)

    def step(self, offset: int) -> None:
        """Choose the take that is ``offset`` later, going round at either end."""
        if self.take:
            index = self.takes.index(self.take) + offset
            self.choose(self.takes[index % len(self.takes)])

    def go_back(self) -> None:
        """Make the project what it was for the take that is heard. Only the sources and the
        settings change."""
        if take := self.take:
            self.worker.cancel()
            self._requested = take.state
            title = f"Go back to take {take.number}"
            then = take.state.project
            project = replace(self._document.project, sources=then.sources, settings=then.settings)
            self._document.edit(title, project, ids=take.state.ids)

    def cache_stems(self) -> None:
        """Write to the cache on disk the stems of the project as it is saved, and of its pinned
        takes."""
        self.takes.cache(None if self.outdated or self.is_draft else self.take, self.cache_worker)

    def restore(self, pinned: Sequence[Separation], present: Separation | None) -> None:
        """Make stems from the cache on disk the first takes."""
        self.takes.restore(pinned, present)
        if present:
            self.workspace.resume_from(present)
            self._requested = self._document.state
        if self.takes:
            self.choose(self.takes[-1])

    def stop(self) -> None:
        """Start nothing more by itself."""
        self._after_edits.stop()
        self._awaits_corrections = False
        self.pause_timer.stop()

    def _follow_edits(self) -> None:
        self._follow_the_sources()
        self._correct()
        if not self._corrections.worker.busy:
            self._separate_if_live()
        elif self.live:  # a fix is heard sooner if no fit competes with it
            self.fixing.emit()
            self._awaits_corrections = True
            self.worker.cancel()
            self._requested = None
        self._hold_if_painting()
        self.pause_timer.start()

    def _follow_corrections(self) -> None:
        if self._awaits_corrections and not self._corrections.worker.busy:
            self._awaits_corrections = False
            self._separate_if_live()
            self._drop_preview()

    def _follow_the_sources(self) -> None:
        """When an undo leaves nothing to separate, the take is put aside with its warning. A redo
        brings it back."""
        state = self._document.state
        if not is_described(state.project):
            if self.take and set(self.take.state.ids).isdisjoint(state.ids):
                self.choose(None)
            self._warn_of(None)
        elif self.take is None and (matching := self.takes.of(state)):
            self.choose(matching[-1])

    def _correct(self) -> None:
        """Only the newest stems are corrected. An earlier take is there to be compared with."""
        newest = self.take if self.takes and self.take is self.takes[-1] else None
        document = self._document
        stems = self._in_progress or newest
        self._corrections.follow(stems, document.state, document.recording, self._focus())

    def _finish_draft(self) -> None:
        if self.take and self.take.separation.is_draft and not (self.outdated or self.worker.busy):
            document = self._document
            work = partial(
                runs.separate, document.project, document.recording, self.workspace, None
            )
            self.worker.start(work, partial(self._replace_draft, self.take, document.state))

    def _replace_draft(self, draft: Take, state: State, separation: Separation) -> None:
        """The full take is heard if the draft was."""
        take = self.takes.finish(draft, state, separation)
        if self.take is draft:
            self.choose(take)
        else:
            self.changed.emit()
        self.cache_stems()

    def _separate_if_live(self) -> None:
        """Bring the stems up to date with the project: by an earlier take, or else by a run."""
        state = self._document.state
        if not self.live or (self._requested and states_match(self._requested, state)):
            return
        matching = self.takes.of(state)
        if matching or not is_described(state.project):  # after an undo, say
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
        stand_in = self._stand_in() if focus else None
        state = stand_in or document.state
        work = partial(runs.separate, state.project, document.recording, self.workspace, focus)
        self.worker.start(work, partial(self._go_on_from if stand_in else self._add_take, state))

    def _stand_in(self) -> State | None:
        """The state without its neural models, if they are yet to give stems. Its own take comes
        first, so that there is something to hear and to correct meanwhile."""
        state, settings = self._document.state, self._document.project.settings
        have_run = any(t.state.project.settings.guesses == settings.guesses for t in self.takes)
        if have_run or not settings.guesses:
            return None
        built_in = replace(settings, first_guess=None, further_guesses=())
        stand_in = State(replace(state.project, settings=built_in), state.ids)
        return None if self.takes.of(stand_in) else stand_in

    def _go_on_from(self, stand_in: State, separation: Separation) -> None:
        self._add_take(stand_in, separation)
        self._start(self._focus())

    def _show_preview(self, step: Step) -> None:
        if step.preview and self._requested:
            shown = self._in_progress
            if shown and shown.state is self._requested:
                self._in_progress = shown.with_preview(step.preview)
            else:
                recording = self._document.recording
                earlier = self.stems and self.stems.beneath(step.preview.span)
                if earlier and set(earlier.state.ids).isdisjoint(self._requested.ids):
                    earlier = None  # of another task, in which all these sources would be silent
                self._in_progress = TakeInProgress(
                    self._requested, (step.preview,), earlier, recording
                )
            self._correct()
            self._hold_if_painting()
            self.changed.emit()
            self.fitted.emit()

    def _drop_preview(self) -> None:
        """That of a run that has failed or was cancelled, unless a stroke has interrupted it."""
        if self._in_progress and not (self.worker.busy or self._awaits_corrections):
            self._in_progress = None
            self._correct()
            self.changed.emit()

    def _add_take(self, state: State, separation: Separation) -> None:
        self.choose(self.takes.add(state, separation))
        self.cache_stems()

    def _warn_of(self, separation: Separation | None) -> None:
        """A warning that no longer holds is taken back. None is given of a part that the user
        has only just split off, and is being asked to paint."""
        warning = " ".join([*separation.notes, *separation.doubts]) if separation else ""
        if self._document.source and is_blank_part(self._document.source):
            warning = ""
        if warning and warning != self._warning:
            self._messages.warning(warning)
        elif self._warning and not warning:
            self._messages.withdraw(self._warning)
        self._warning = warning

    def _start_afresh(self) -> None:
        """Forget the last recording."""
        self.worker.cancel()
        self.warm_up_worker.cancel()
        self.live = False
        self._correct()
        self.changed.emit()

"""The open recording with its channels put right, for the parts of the window that look at it."""

from collections.abc import Hashable
from functools import partial
from typing import TYPE_CHECKING

from msgspec.structs import replace
from PySide6.QtCore import QObject, Signal

from unweave import guidance, pipeline
from unweave.audio import Recording
from unweave.pipeline import Workspace
from unweave.project import Position, Project, Source
from unweave.runtime import Step, Steps
from unweave_app.document import edits
from unweave_app.document.document import Document
from unweave_app.document.messages import Messages
from unweave_app.document.results import Results
from unweave_app.document.worker import Worker

if TYPE_CHECKING:
    from unweave.guidance import Corrected
    from unweave.spatial import Correction, Faults


class ChannelCorrection(QObject):
    """Examines the channels once, and corrects them again whenever the project calls for it."""

    changed = Signal()

    def __init__(self, document: Document, results: Results, messages: Messages) -> None:
        super().__init__(document)
        self._document = document
        self._results = results
        self._forget()
        self.worker = Worker(self)
        self.worker.failed.connect(messages.error)
        document.opening.connect(self._forget)
        document.opened.connect(self._examine)
        document.changed.connect(self._follow_project)

    @property
    def stereo(self) -> Recording | None:
        """The sound that positions are shown on; None until it is ready. If one channel is
        separated alone, it is the recording as it is."""
        corrected = self._corrected
        if corrected and corrected.correction.only is not None:
            return self._document.recording
        return corrected.recording if corrected else None

    def positions(self) -> dict[int, Position]:
        """The position on `stereo` of each source that has one, by its index."""
        project = self._document.project
        sources = (self._corrected.project(project) if self._corrected else project).sources
        return {index: source.position for index, source in enumerate(sources) if source.position}

    def with_source_at(self, project: Project, position: Position) -> Project:
        """The project with a new source at this position on `stereo`."""
        index = len(project.sources)
        project = edits.added(project, Source(name=f"source {index + 1}"))
        return self.with_position(project, index, position)

    def move(self, title: str, index: int, position: Position, *, gesture: Hashable = None) -> None:
        """Put a source at a position on `stereo`, as an undo step with this title."""
        if position != self.positions().get(index):
            project = self.with_position(self._document.project, index, position)
            self._document.edit(title, project, gesture=gesture)

    def with_position(self, project: Project, index: int, position: Position) -> Project:
        if self._corrected:
            return self._corrected.with_position(project, index, position)
        return project.with_source(index, replace(project.sources[index], position=position))

    def _forget(self) -> None:
        self._faults: Faults | None = None
        self._corrected: Corrected | None = None
        self.correction: Correction | None = None
        """What the project calls for; None until the channels have been examined."""

    def _examine(self) -> None:
        work = partial(_examine, self._document.recording, self._results.workspace)
        self.worker.start(work, self._keep_faults)

    def _keep_faults(self, faults: "Faults") -> None:
        self._faults = faults
        self._follow_project()

    def _follow_project(self) -> None:
        if self._faults is None:
            return
        project, recording = self._document.project, self._document.recording
        correction = guidance.correction_of(project, recording, self._faults)
        if correction != self.correction:
            self.correction = correction
            work = partial(pipeline.with_correction, recording, correction, self._results.workspace)
            self.worker.start(work, self._keep_corrected)
            self.changed.emit()

    def _keep_corrected(self, corrected: "Corrected") -> None:
        self._corrected = corrected
        self.changed.emit()


def _examine(recording: Recording, workspace: Workspace) -> Steps["Faults"]:
    """Load the engine's modules here, so that the window's thread need not."""
    yield Step(0)
    return (yield from pipeline.channel_faults(recording, workspace))

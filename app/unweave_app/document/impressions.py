"""The first impression of the open recording, worked out in the background."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from unweave import guidance, pipeline
from unweave.audio import Recording
from unweave.pipeline import Workspace
from unweave.project import Project
from unweave.runtime import Step, Steps, titled
from unweave_app.document.document import Document
from unweave_app.document.results import Results
from unweave_app.document.worker import Worker

if TYPE_CHECKING:
    from unweave.guidance import Impression


class Impressions(QObject):
    changed = Signal()

    def __init__(self, document: Document, results: Results) -> None:
        super().__init__(document)
        self._document = document
        self._results = results
        self.impression: Impression | None = None
        self._heard_as: object = None
        """What the user had said of the channels when it was formed."""
        self._worker = Worker(self)
        self._worker.busy_changed.connect(self.changed)
        document.opened.connect(self._start_afresh)

    @property
    def is_coming(self) -> bool:
        return self._worker.busy

    def ask(self, worker: Worker, then: Callable[["Impression"], object]) -> None:
        """Give it to ``then``: at once if it is known, or else when ``worker`` has found it."""

        def keep(impression: "Impression") -> None:
            self.impression = impression
            self._heard_as = heard_as
            self.changed.emit()
            then(impression)

        settings = self._document.project.settings
        heard_as = (settings.channels, settings.space, settings.pair)
        if self.impression and heard_as == self._heard_as:
            then(self.impression)
            return
        self._worker.cancel()
        document = self._document
        work = partial(_listen, document.project, document.recording, self._results.workspace)
        worker.start(work, keep)

    def _start_afresh(self) -> None:
        """A project that has work in it needs no suggestions. The warm-up would delay them."""
        self._worker.cancel()
        self.impression = None
        self.changed.emit()
        project = self._document.project
        if project.sources or project.removals:
            self._results.warm_up()
        else:
            self.ask(self._worker, lambda _: self._results.warm_up())


def _listen(project: Project, recording: Recording, workspace: Workspace) -> Steps["Impression"]:
    title = "Listening to the recording"
    yield Step(0, title)
    corrected = yield from pipeline.corrected_recording(project, recording, workspace)
    return (yield from titled(title, guidance.first_impression(project, corrected)))

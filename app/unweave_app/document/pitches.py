"""The sources' pitches and notes on the recording's clock, kept up to date for drawing."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from unweave.audio import Recording
from unweave.project import Curve, Notes, Source
from unweave.runtime import Step, Steps, WorkCache, titled
from unweave_app.document.document import Document
from unweave_app.document.messages import Messages
from unweave_app.document.results import Results
from unweave_app.document.worker import Worker

ById = dict[int, list[Curve | Notes]]


def _read(
    sources: dict[int, Source], recording: Recording, cache: WorkCache
) -> Steps[tuple[ById, list[str]]]:
    """The sources' pitches, and the warnings that reading them gave."""
    yield Step(0, "Reading the guides")
    from unweave.guidance import read_guides

    found = {}
    warnings: list[str] = []
    for source_id, source in sources.items():
        reading = read_guides(source, recording, cache, warnings.append)
        found[source_id] = yield from titled("Reading the guides", reading)
    return found, warnings


class Pitches(QObject):
    """Also where a guide's file is first read, so a bad one is reported when it is added."""

    changed = Signal()

    def __init__(self, document: Document, results: Results, messages: Messages) -> None:
        super().__init__(document)
        self._document, self._results = document, results
        self._messages = messages
        self._warned: list[str] = []
        self.by_id: ById = {}
        self._guides: object = None
        self.worker = Worker(self)
        self.worker.failed.connect(messages.error)
        document.changed.connect(self._refresh)

    def _refresh(self) -> None:
        state = self._document.state
        pairs = list(zip(state.ids, state.project.sources, strict=True))
        guides = {
            i: own
            for i, s in pairs
            if any(own := (s.pitch, s.score, s.reference, s.examples, s.response))
        }
        if guides == self._guides:
            return
        self._guides = guides
        self._show({i: own for i, own in self.by_id.items() if i in guides})
        if guides:
            sources = {i: source for i, source in pairs if i in guides}
            self.worker.start(
                partial(_read, sources, self._document.recording, self._results.cache), self._take
            )
        else:
            self.worker.cancel()
            self._warned = []

    def _take(self, result: tuple[ById, list[str]]) -> None:
        found, warnings = result
        if fresh := [text for text in dict.fromkeys(warnings) if text not in self._warned]:
            self._messages.warning(" ".join(fresh))
        self._warned = warnings
        self._show(found)

    def _show(self, found: ById) -> None:
        self.by_id = found
        self.changed.emit()

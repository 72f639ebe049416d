"""The sources' pitches and notes on the recording's clock, kept up to date for drawing."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from unweave import guidance
from unweave.audio import Recording
from unweave.project import Curve, Notes, Source
from unweave.runtime import Step, Steps, WorkCache, titled
from unweave_app.document.document import Document
from unweave_app.document.messages import Messages
from unweave_app.document.results import Results
from unweave_app.document.worker import Worker

PitchesById = dict[int, list[Curve | Notes]]
"""Pitch curves and notes, by the id of their source."""


def _guides_to_read(source: Source) -> tuple[object, ...]:
    return (source.pitch, source.score, source.reference, source.examples, source.response)


def _read(
    sources: dict[int, Source], recording: Recording, cache: WorkCache
) -> Steps[tuple[PitchesById, list[str]]]:
    """The sources' pitches, and the warnings that reading them gave."""
    title = "Reading the guides"
    yield Step(0, title)
    pitches = {}
    warnings: list[str] = []
    for source_id, source in sources.items():
        reading = guidance.read_guides(source, recording, cache, warnings.append)
        pitches[source_id] = yield from titled(title, reading)
    return pitches, warnings


class Pitches(QObject):
    """Reads the guides in the background whenever they change, and holds their pitches.

    A guide's file is first read here, so a bad one is reported when it is added.
    """

    changed = Signal()

    def __init__(self, document: Document, results: Results, messages: Messages) -> None:
        super().__init__(document)
        self._document = document
        self._results = results
        self._messages = messages
        self._shown_warnings: list[str] = []
        self._last_guides: dict[int, tuple[object, ...]] | None = None
        self.by_id: PitchesById = {}
        self.worker = Worker(self)
        self.worker.failed.connect(messages.error)
        document.changed.connect(self._refresh)

    def _refresh(self) -> None:
        guided = {
            source_id: source
            for source_id, source in self._document.state.sources_by_id().items()
            if any(_guides_to_read(source))
        }
        guides = {source_id: _guides_to_read(source) for source_id, source in guided.items()}
        if guides == self._last_guides:
            return
        self._last_guides = guides
        self._show({key: pitches for key, pitches in self.by_id.items() if key in guided})
        if guided:
            work = partial(
                _read, guided, self._document.recording, self._results.workspace.cache.within(None)
            )
            self.worker.start(work, self._receive)
        else:
            self.worker.cancel()
            self._shown_warnings = []

    def _receive(self, result: tuple[PitchesById, list[str]]) -> None:
        pitches, warnings = result
        if new := [text for text in dict.fromkeys(warnings) if text not in self._shown_warnings]:
            self._messages.warning(" ".join(new))
        self._shown_warnings = warnings
        self._show(pitches)

    def _show(self, pitches: PitchesById) -> None:
        self.by_id = pitches
        self.changed.emit()

"""Going from one doubtful place of the result to the next."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QObject, Signal

from unweave import events
from unweave.audio import Recording
from unweave.project import Box
from unweave.runtime import Step, Steps, titled
from unweave_app.document.document import Document
from unweave_app.document.messages import Messages
from unweave_app.document.results import Results
from unweave_app.document.takes import Stems
from unweave_app.document.worker import Worker

_TITLE = "Looking for doubtful places"


class DoubtfulPlaces(QObject):
    """Offers each place once, though new takes come, until it has run out of them."""

    reached = Signal(object)
    """The next place, as a `Box`."""

    def __init__(self, document: Document, results: Results, messages: Messages) -> None:
        super().__init__(document)
        self._document = document
        self._results = results
        self._messages = messages
        self.worker = Worker(self)
        self.worker.failed.connect(messages.error)
        self._searched: tuple[Stems, int | None] | None = None
        self._places: list[Box] = []
        self._visited: list[Box] = []
        document.opened.connect(self._forget)

    def go_to_next(self) -> None:
        """Of the selected source's stem, or of all if it has none."""
        stems = self._results.stems
        if stems is None:
            return
        selected = self._document.selected
        source_id = None if selected is None else self._document.state.ids[selected]
        about = stems.leaves.index(source_id) if source_id in stems.leaves else None

        def keep(places: list[Box]) -> None:
            self._searched, self._places = (stems, about), places
            self._offer_next()

        if self._searched == (stems, about):
            self._offer_next()
        else:
            self.worker.start(partial(_search, stems, self._document.recording, about), keep)

    def _offer_next(self) -> None:
        if place := next(self._unvisited(), None):
            self._visited.append(place)
            self.reached.emit(place)
        elif self._places:
            self._visited.clear()
            self._messages.info("That was the last doubtful place. The next is the first again.")
        else:
            self._messages.info("No place is doubtful, as the stems share no sound.")

    def _unvisited(self) -> Iterator[Box]:
        return (box for box in self._places if not any(_overlap(box, b) for b in self._visited))

    def _forget(self) -> None:
        self.worker.cancel()
        self._searched, self._places, self._visited = None, [], []


def _overlap(first: Box, second: Box) -> bool:
    spans = ((first.time, second.time), (first.hz, second.hz))
    return all(one[0] < other[1] and other[0] < one[1] for one, other in spans)


def _search(stems: Stems, recording: Recording, about: int | None) -> Steps[list[Box]]:
    yield Step(0, _TITLE)
    readers = [partial(stems.read, leaf) for leaf in stems.leaves]
    search = events.doubtful_places(readers, recording.frames, recording.sample_rate, about)
    return (yield from titled(_TITLE, search))

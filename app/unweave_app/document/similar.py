"""Find Similar: other places where a removed sound may come, for the user to accept."""

from bisect import bisect
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from unweave import pipeline
from unweave.audio import Recording
from unweave.errors import UnweaveError
from unweave.pipeline import Separation
from unweave.project import MAX_MARKS, USUAL_LIKENESS, PassingSound, merged_ranges, time_span
from unweave.runtime import Step, Steps, titled
from unweave_app.document.document import Document
from unweave_app.document.messages import Messages
from unweave_app.document.removals import Removals
from unweave_app.document.worker import Worker

if TYPE_CHECKING:
    from unweave.removal import Match


class Similar(QObject):
    """The proposals show while the removal that they were found for is selected."""

    changed = Signal()

    def __init__(self, document: Document, removals: Removals, messages: Messages) -> None:
        super().__init__(document)
        self._document = document
        self._removals = removals
        self.worker = Worker(self)
        self.worker.failed.connect(messages.error)
        self.least = USUAL_LIKENESS
        """The likeness that a proposal must have."""
        self._searched: PassingSound | None = None
        self._matches: list[Match] = []
        self._at_s = 0.0
        """The current proposal is the first whose middle is not before this."""
        document.opened.connect(self.close)
        removals.changed.connect(self.changed)

    @property
    def is_open(self) -> bool:
        removal = self._removals.removal
        if not (self._searched and isinstance(removal, PassingSound)):
            return False
        return removal.marks[0] == self._searched.marks[0]

    @property
    def proposals(self) -> list["Match"]:
        """Those that are alike enough and not removed yet, in the order of time."""
        removal = self._removals.removal
        if not (self.is_open and isinstance(removal, PassingSound)):
            return []
        sounds = [each for each in self._removals.all if isinstance(each, PassingSound)]
        marks = [mark for each in sounds if each.of == removal.of for mark in each.marks]
        edges = list(chain.from_iterable(merged_ranges(map(time_span, marks))))
        return [
            match
            for match in self._matches
            if match.likeness >= self.least and bisect(edges, match.place.centre_s) % 2 == 0
        ]

    @property
    def current(self) -> "Match | None":
        proposals = self.proposals
        later = [match for match in proposals if match.place.centre_s >= self._at_s]
        return next(iter(later or proposals), None)

    def find(self, *, unasked: bool = False) -> None:
        """Look for the selected removal's sound. An ``unasked`` search that finds nothing, or
        cannot be made, leaves no trace."""
        removal = self._removals.removal
        if isinstance(removal, PassingSound):
            work = partial(_search, self._removals.separation(), self._document.recording, removal)
            if unasked:
                self.worker.start(partial(_or_nothing, work), partial(self._show_if_any, removal))
            else:
                self.worker.start(work, partial(self._show, removal))

    def set_least(self, likeness: float) -> None:
        self.least = likeness
        self.changed.emit()

    def step(self, offset: int) -> None:
        """Go to the proposal that is ``offset`` later, going round at either end."""
        if current := self.current:
            proposals = self.proposals
            index = (proposals.index(current) + offset) % len(proposals)
            self._at_s = proposals[index].place.centre_s
            self.changed.emit()

    def accept(self, *matches: "Match") -> None:
        """Add their places to the removal, as one undo step."""
        removal = self._removals.removal
        if isinstance(removal, PassingSound):
            marks = (*removal.marks, *(mark for match in matches for mark in match.place.marks))
            if len(marks) > MAX_MARKS:
                raise UnweaveError(f"A removal holds at most {MAX_MARKS} marks.")
            self._removals.edit("Remove similar sounds", marks=marks)

    def close(self) -> None:
        self.worker.cancel()
        self._show(None, [])

    def _show_if_any(self, searched: PassingSound, matches: list["Match"]) -> None:
        self._show(searched, matches)
        if not self.proposals:
            self._show(None, [])

    def _show(self, searched: PassingSound | None, matches: list["Match"]) -> None:
        self._searched = searched
        self._matches = matches
        self._at_s = 0.0
        self.changed.emit()


def _or_nothing(search: Callable[[], Steps[list["Match"]]]) -> Steps[list["Match"]]:
    try:
        return (yield from search())
    except UnweaveError:
        return []


def _search(
    separation: Separation, recording: Recording, removal: PassingSound
) -> Steps[list["Match"]]:
    title = "Looking for similar sounds"
    yield Step(0, title)
    return (yield from titled(title, pipeline.similar_to(removal, separation, recording)))

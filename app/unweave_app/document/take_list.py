"""The takes of the open recording: numbered, thinned out, and kept in the cache on disk."""

from collections.abc import Sequence
from functools import partial
from itertools import count
from weakref import WeakSet

from unweave import pipeline
from unweave.audio import Recording
from unweave.pipeline import Separation
from unweave.runtime import Steps
from unweave_app.document.changes import give_same_stems, states_match, what_changed
from unweave_app.document.document import Document, State
from unweave_app.document.pins import pins_of, worth_keeping
from unweave_app.document.takes import Take
from unweave_app.document.worker import Worker


class TakeList(list[Take]):
    """The oldest first."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._numbers = count(1)
        self._cached: WeakSet[Take] = WeakSet()

    def of(self, state: State) -> list[Take]:
        """Those that have this state's stems."""
        return [take for take in self if states_match(take.state, state)]

    def add(self, state: State, separation: Separation) -> Take:
        """Append a take, and drop those that are no longer worth keeping."""
        take = self._append(state, separation)
        self[:] = worth_keeping(self, self._document.project)
        return take

    def finish(self, draft: Take, state: State, separation: Separation) -> Take:
        """Give a full take its draft's number and place."""
        take = Take(state, separation, draft.number, draft.change)
        self[self.index(draft)] = take
        return take

    def restore(self, pinned: Sequence[Separation], present: Separation | None) -> None:
        """Make stems from the cache on disk the first takes."""
        document = self._document
        for separation in pinned:
            if not (present and give_same_stems(separation.project, present.project)):
                self._append(document.state_for(separation.project), separation)
        if present:
            self._append(document.state, present)
        self._cached.update(self)

    def cache(self, present: Take | None, worker: Worker) -> None:
        """Write the pinned takes and the ``present`` one to disk, if the project is saved."""
        document = self._document
        takes = dict.fromkeys(filter(None, [*pins_of(self, document.project), present]))
        new = [take for take in takes if not (take.separation.is_draft or take in self._cached)]
        if new and document.path and document.history.isClean():
            worker.start(partial(_keep_all, new, document.recording), self._cached.update)

    def _append(self, state: State, separation: Separation) -> Take:
        change = what_changed(self[-1].state if self else None, state)
        self.append(Take(state, separation, next(self._numbers), change))
        return self[-1]


def _keep_all(takes: Sequence[Take], recording: Recording) -> Steps[Sequence[Take]]:
    for take in takes:
        yield from pipeline.keep_stems(take.separation, recording)
    return takes

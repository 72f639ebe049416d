"""The guided first run on the demo: one instruction at a time, until it has been followed."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from unweave.runtime import shipped_path
from unweave_app.session import Session


class _Instruction(NamedTuple):
    """What the user is asked to do, and the test of whether it has been done."""

    text: str
    is_followed: Callable[[Session], object]


_STEPS = [
    _Instruction(
        "The pan map, on the right, has a ridge for each of four instruments. Choose Band stems.",
        lambda session: session.document.project.sources,
    ),
    _Instruction(
        "Each point takes the colour of its instrument. Press S to hear the selected one alone, "
        "and Space to play.",
        lambda session: any(source.mix.solo for source in session.document.project.sources),
    ),
    _Instruction(
        "You see what you hear. Paint over anything that does not belong, and it moves at once.",
        lambda session: (
            session.export_folder
            or any(source.marks for source in session.document.project.sources)
        ),
    ),
    _Instruction(
        "When you like what you hear, press Export.", lambda session: session.export_folder
    ),
]


class Tour(QObject):
    """Once it has ended, it starts again only from the Help menu. Any task but its own ends it."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._step = len(_STEPS)
        """The index of the present instruction; past the last while there is no tour."""
        session.document.opened.connect(self._begin)
        session.document.changed.connect(self._advance)
        session.exporting.busy_changed.connect(self._advance)

    @property
    def text(self) -> str:
        """Empty while there is no tour."""
        if self._step == len(_STEPS):
            return ""
        return f"{self._step + 1} of {len(_STEPS)}.  {_STEPS[self._step].text}"

    def end(self) -> None:
        self._step = len(_STEPS)
        self._session.preferences.set("toured", "yes")
        self.changed.emit()

    def _begin(self) -> None:
        project = self._session.document.project
        on_demo = project.audio.is_relative_to(shipped_path("demo")) and not project.sources
        starts = on_demo and not self._session.preferences.get("toured", str)
        self._step = 0 if starts else len(_STEPS)
        self.changed.emit()

    def _advance(self) -> None:
        if not self.text:
            return
        while self._step < len(_STEPS) and _STEPS[self._step].is_followed(self._session):
            self._step += 1
        if self._step == len(_STEPS) or self._session.document.project.task not in (None, "band"):
            self.end()
        self.changed.emit()

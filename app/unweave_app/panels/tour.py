"""The guided first run on the demo: one instruction at a time, until it has been followed."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtWidgets import QFrame

from unweave.runtime import shipped_path
from unweave_app.panels.widgets import label, row, small_button
from unweave_app.session import Session


class _Instruction(NamedTuple):
    """What the user is asked to do, and the test of whether it has been done."""

    text: str
    is_followed: Callable[[Session], object]


_STEPS = [
    _Instruction(
        "The pan map, on the right, has a peak for each of the four instruments. Click each peak.",
        lambda session: len(session.document.project.sources) >= 4 or session.results.take,
    ),
    _Instruction("Press Separate.", lambda session: session.results.take),
    _Instruction(
        "Press S on a source to hear it alone, and Space to play.",
        lambda session: any(source.mix.solo for source in session.document.project.sources),
    ),
    _Instruction(
        "To correct a stem, turn Live on, take the brush (P), and paint over one of its sounds.",
        lambda session: (
            session.export_folder
            or any(source.marks for source in session.document.project.sources)
        ),
    ),
    _Instruction(
        "When you like what you hear, press Export.", lambda session: session.export_folder
    ),
]


class Tour(QFrame):
    """A strip with the next instruction. Once it has ended, it never appears again."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._step = len(_STEPS)
        """The index of the instruction that is shown; past the last while there is no tour."""
        self.words = label(wrap=True)
        self.skip = small_button("End the tour", self._end, text="End tour")
        layout = row(self.words, self.skip, margin=6)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.setStyleSheet("QFrame, QToolButton { background: #24508f; color: white; }")
        self.hide()
        session.document.opened.connect(self._begin)
        for signal in (
            session.document.changed,
            session.results.changed,
            session.exporting.busy_changed,
        ):
            signal.connect(self._advance)

    def _begin(self) -> None:
        project = self._session.document.project
        on_demo = project.audio.is_relative_to(shipped_path("demo")) and not project.sources
        starts = on_demo and not self._session.preferences.get("toured", str)
        self._step = 0 if starts else len(_STEPS)
        self.setVisible(self._step == 0)

    def _advance(self) -> None:
        while self._step < len(_STEPS) and _STEPS[self._step].is_followed(self._session):
            self._step += 1
            if self._step == len(_STEPS):
                self._end()
        if self._step < len(_STEPS):
            self.words.setText(f"{self._step + 1} of {len(_STEPS)}.  {_STEPS[self._step].text}")

    def _end(self) -> None:
        self._step = len(_STEPS)
        self._session.preferences.set("toured", "yes")
        self.hide()

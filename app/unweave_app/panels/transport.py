"""The bar along the bottom: playback, progress, and what is under the mouse."""

from collections.abc import Mapping

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QProgressBar, QWidget

from unweave.runtime import Step
from unweave_app.panels.widgets import action_button, clipped_label, label, row, small_button
from unweave_app.session import Session
from unweave_app.wording import FIRST_RUN, clock

_PROGRESS_STEPS = 1000
_STALLED_MS = 1500
"""A fit that reports no step for so long is taken to be compiling a kernel."""


class Transport(QWidget):
    """The status bar's content. When no job runs, it says how the stems were made."""

    def __init__(self, session: Session, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._session = session
        self._build_playback_controls(actions)
        self._build_progress()
        self.readout = label()
        self.readout.setMinimumWidth(
            self.fontMetrics().horizontalAdvance("00:00.00   00000 Hz   C#9   -100 dB")
        )
        self.readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        layout = row(
            *self.buttons.values(),
            self.time,
            self.mixture,
            self.stems,
            self.removed,
            label("  "),
            self.progress,
            self.cancel,
            self.status,
            self.readout,
        )
        layout.setStretchFactor(self.status, 1)
        layout.setContentsMargins(6, 2, 10, 2)
        self.setLayout(layout)
        self._stall_timer = QTimer(self, singleShot=True, interval=_STALLED_MS)
        self._stall_timer.timeout.connect(self._show_waiting)
        session.pointed.connect(self.readout.setText)
        session.player.moved.connect(self._show_time)
        session.player.changed.connect(self._refresh)
        for worker in session.tasks:
            worker.busy_changed.connect(self._refresh)
            worker.stepped.connect(self._show_step)
        self._refresh()

    def _build_playback_controls(self, actions: Mapping[str, QAction]) -> None:
        player = self._session.player
        self.buttons = {
            key: action_button(actions[key], with_text=False) for key in ("rewind", "play", "loop")
        }
        self.time = label()
        self.time.setMinimumWidth(self.fontMetrics().horizontalAdvance("00:00.0 / 00:00.0"))
        self.mixture = small_button(
            "Hear the recording as it is", lambda: player.hear_stems(False), text="Mixture"
        )
        self.stems = small_button(
            "Hear the stems through the mixer", lambda: player.hear_stems(True), text="Stems"
        )
        self.removed = small_button(
            "Hear and see only what was removed (R)", actions["removed"].trigger, text="Removed"
        )
        for choice in (self.mixture, self.stems, self.removed):
            choice.setCheckable(True)

    def _build_progress(self) -> None:
        self.progress = QProgressBar(maximum=_PROGRESS_STEPS, textVisible=False)
        self.progress.setAccessibleName("Progress")
        self.progress.setFixedSize(170, 10)
        self.cancel = small_button("Stop the work in progress", self._session.cancel, text="Cancel")
        self.status = clipped_label(style="faint")

    def _show_time(self) -> None:
        self.time.setText(
            f"{clock(self._session.player.position)} / {clock(self._session.viewport.duration)}"
        )

    def _show_step(self, step: Step) -> None:
        self._stall_timer.start()
        self.progress.setMaximum(_PROGRESS_STEPS)
        self.progress.setValue(round(_PROGRESS_STEPS * step.progress))
        self.status.setText(f"{step.stage}…" if step.stage else "")

    def _show_waiting(self) -> None:
        """Say why nothing moves: a fit's steps are short, unless a kernel is being compiled."""
        if self._session.results.worker.busy:
            self.progress.setMaximum(0)
            self.status.setText(FIRST_RUN)

    def _refresh(self) -> None:
        session = self._session
        take = session.results.take
        removals = session.removals
        self.mixture.setChecked(not (session.player.hears_stems or removals.is_alone))
        self.stems.setChecked(session.player.hears_stems and not removals.is_alone)
        self.stems.setEnabled(take is not None or bool(removals.all))
        self.stems.setText("What is left" if removals.all and not take else "Stems")
        self.removed.setChecked(removals.is_alone)
        self.removed.setVisible(bool(removals.all))
        for widget in (self.time, self.mixture, self.stems, *self.buttons.values()):
            widget.setVisible(session.document.is_open)
        self.progress.setVisible(session.busy)
        self.cancel.setVisible(session.busy)
        if session.busy:
            self._stall_timer.start()
            return
        self.progress.setMaximum(_PROGRESS_STEPS)
        self.progress.setValue(0)
        if session.results.is_corrected:
            self.status.setText("You hear your fixes. Press Separate to mend the like elsewhere.")
        elif session.results.outdated:
            self.status.setText(
                "The stems are from before your last change. Press Separate to update them."
            )
        else:
            self.status.setText(take.separation.method if take else "")

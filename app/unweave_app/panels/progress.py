"""The work in progress: a bar, Cancel, what is being done and how long it will take."""

import time
from collections import deque

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QWidget

from unweave.runtime import Step
from unweave_app.panels.widgets import clipped_label, row, small_button
from unweave_app.session import Session
from unweave_app.wording import FIRST_RUN, is_plain, time_left

_PROGRESS_STEPS = 1000
_STALLED_MS = 1500
"""A fit that reports no step for so long is taken to be compiling a kernel."""
_PACE_S = 30
"""The time that remains is judged by the pace of this long."""
_LEAST_PACE_S = 1.5


class Pace:
    """Of one job, from its steps."""

    def __init__(self) -> None:
        self._moves: deque[tuple[float, float]] = deque()
        """When the progress rose, and to what."""

    def remaining_s(self, progress: float, now_s: float) -> float | None:
        """None until it can be told."""
        moves = self._moves
        if moves and progress < moves[-1][1]:  # another job
            moves.clear()
        if not moves or progress > moves[-1][1]:
            moves.append((now_s, progress))
        while len(moves) > 2 and now_s - moves[1][0] > _PACE_S:
            moves.popleft()
        (first_s, first), (last_s, last) = moves[0], moves[-1]
        if last_s - first_s < _LEAST_PACE_S:
            return None
        return max((1 - last) * (last_s - first_s) / (last - first) - (now_s - last_s), 0)


class Progress(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._pace = Pace()
        self.bar = QProgressBar(maximum=_PROGRESS_STEPS, textVisible=False)
        self.bar.setAccessibleName("Progress")
        self.bar.setFixedSize(90, 10)
        self.cancel = small_button("Stop the work in progress", session.cancel, text="Cancel")
        self.status = clipped_label()
        layout = row(self.bar, self.status, self.cancel, spacing=8)
        layout.setStretchFactor(self.status, 1)
        self.setLayout(layout)
        self._stall_timer = QTimer(self, singleShot=True, interval=_STALLED_MS)
        self._stall_timer.timeout.connect(self._show_waiting)
        for worker in session.tasks:
            worker.busy_changed.connect(self._start_afresh)
            worker.stepped.connect(self._show_step)
        self._refresh()

    def _start_afresh(self) -> None:
        self._pace = Pace()
        self._refresh()

    def _show_step(self, step: Step) -> None:
        self._stall_timer.start()
        self.bar.setMaximum(_PROGRESS_STEPS)
        self.bar.setValue(round(_PROGRESS_STEPS * step.progress))
        stage = step.stage if step.stage and is_plain(step.stage) else "Separating"
        remaining_s = self._pace.remaining_s(step.progress, time.monotonic())
        left = "" if remaining_s is None else f"{time_left(remaining_s)}.  "
        self.status.setText(f"{left}{stage}…")

    def _show_waiting(self) -> None:
        """Say why nothing moves: a fit's steps are short, unless a kernel is being compiled."""
        fit = self._session.results.worker
        if (fit.busy and not fit.is_held) or self._session.finding.busy:
            self._pace = Pace()
            self.bar.setMaximum(0)
            self.status.setText(FIRST_RUN)

    def _refresh(self) -> None:
        if self._session.busy:
            self._stall_timer.start()
        else:
            self.bar.setMaximum(_PROGRESS_STEPS)
            self.bar.setValue(0)
            self.status.clear()

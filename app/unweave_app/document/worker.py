"""The job runner, seen from the window's thread."""

import time
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from unweave.errors import UnweaveError
from unweave.runtime import Done, Event, Failed, JobRunner, Step, Work, log_error

_PROGRESS_INTERVAL_S = 0.1
"""Steps that carry only progress reach the window at most this often."""


class Worker(QObject):
    """Runs one job at a time. Nothing more is heard of a job that was replaced or cancelled."""

    stepped = Signal(object)
    failed = Signal(str)
    busy_changed = Signal()
    _arrived = Signal(int, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._runner = JobRunner(self._send)
        self._job: int | None = None
        self._then: Callable[[Any], object] | None = None
        self._last_sent = 0.0
        self._is_closed = False
        self.is_held = False
        self._arrived.connect(self._receive, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._job is not None

    def start(self, work: Work, then: Callable[[Any], object]) -> None:
        """Run ``work`` in place of any running job. ``then`` gets its result on this thread."""
        if self._is_closed:
            return
        self._job = self._runner.submit(work)
        self.is_held = False
        self._then = then
        self.busy_changed.emit()

    def cancel(self) -> None:
        self._runner.cancel()
        self.is_held = False
        if self.busy:
            self._job = None
            self._then = None
            self.busy_changed.emit()

    def hold(self, on: bool) -> None:
        """Let the job rest, or go on. A new one starts regardless."""
        self.is_held = on and self.busy
        self._runner.hold(self.is_held)

    def finish(self) -> None:
        """Wait for the job to end by itself."""
        self._runner.wait()

    def stop(self) -> None:
        """Cancel, and wait for the thread to end."""
        self.cancel()
        self._runner.wait()

    def close(self) -> None:
        """Stop for good. A timer that is still running can then start no job that would outlive
        the window."""
        self._is_closed = True
        self.stop()

    def _send(self, job: int, event: Event) -> None:
        """Pass an event from the job's thread to the window's."""
        if isinstance(event, Step) and event.cost is None and event.preview is None:
            if time.monotonic() - self._last_sent < _PROGRESS_INTERVAL_S:
                return
            self._last_sent = time.monotonic()
        self._arrived.emit(job, event)

    def _receive(self, job: int, event: Event) -> None:
        if job != self._job:
            return
        if isinstance(event, Step):
            self.stepped.emit(event)
            return
        then = self._then
        self._job = None
        self._then = None
        if isinstance(event, Done) and then:
            try:
                then(event.value)
            except UnweaveError as error:
                self.failed.emit(str(error))
            except Exception as error:
                self.failed.emit(log_error(error))
        elif isinstance(event, Failed):
            self.failed.emit(event.message)
        self.busy_changed.emit()

"""The job runner: one background thread, on which a newer request replaces the one running."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from unweave.errors import UnweaveError, reason
from unweave.runtime.error_log import log_error
from unweave.runtime.steps import Step, Steps, run_to_end
from unweave.runtime.threads import lower_priority


@dataclass(frozen=True)
class Done:
    """The job ended, and returned ``value``."""

    value: Any


@dataclass(frozen=True)
class Failed:
    """The job raised an error. ``message`` is for the user."""

    message: str


@dataclass(frozen=True)
class Cancelled:
    """The job was stopped, or replaced by a newer one."""


Event = Step | Done | Failed | Cancelled
Work = Callable[[], Steps[Any]]


class _Replaced(Exception):
    """Raised at a step of a job that is no longer the newest, to unwind it."""


class JobRunner:
    """Runs work in the background and calls ``notify(job, event)`` from that thread.

    A job that starts sends any number of steps, then one of `Done`, `Failed` and `Cancelled`.
    A job that is replaced before it starts sends nothing.
    """

    def __init__(self, notify: Callable[[int, Event], object]) -> None:
        self._notify = notify
        self._lock = threading.Lock()
        self._newest = 0
        self._waiting: Work | None = None
        self._thread: threading.Thread | None = None
        self._may_go_on = threading.Event()

    def submit(self, work: Work) -> int:
        """Cancel whatever runs, start ``work`` as soon as it has stopped, and return its number."""
        with self._lock:
            self._newest += 1
            self._waiting = work
            self._may_go_on.set()
            if self._thread is None:
                self._thread = threading.Thread(target=self._serve, name="unweave-job")
                self._thread.start()
            return self._newest

    def cancel(self) -> None:
        """Stop the running job at its next step. Returns at once."""
        with self._lock:
            self._newest += 1
            self._waiting = None
            self._may_go_on.set()

    def hold(self, on: bool) -> None:
        """Keep the job at its next step, until this is turned off or the job is replaced."""
        if on:
            self._may_go_on.clear()
        else:
            self._may_go_on.set()

    def wait(self) -> None:
        """Block until no job is running or waiting."""
        while thread := self._thread:
            thread.join()

    def _serve(self) -> None:
        """The thread's body: runs the newest job until none is waiting."""
        lower_priority()  # the threads that this one starts inherit it
        while True:
            with self._lock:
                job = self._newest
                work = self._waiting
                self._waiting = None
                if work is None:
                    self._thread = None
                    return
            self._notify(job, self._run(job, work))

    def _run(self, job: int, work: Work) -> Event:
        """Run one job, and return the event that ends it."""

        def report(step: Step) -> None:
            if job == self._newest:
                self._notify(job, step)
                self._may_go_on.wait()
            if job != self._newest:
                raise _Replaced

        try:
            return Done(run_to_end(work(), report))
        except _Replaced:
            return Cancelled()
        except UnweaveError as error:
            return Failed(str(error))
        except OSError as error:
            return Failed(f"{error.filename or 'The system reports'}: {reason(error)}")
        except MemoryError:
            return Failed("There is not enough memory for this recording.")
        except Exception as error:
            return Failed(log_error(error))

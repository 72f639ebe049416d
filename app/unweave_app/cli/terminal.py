"""What the commands share: exit statuses, and messages and a progress bar on standard error."""

import argparse
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, NoReturn, TypeVar

from unweave.errors import UnweaveError
from unweave.runtime import Step, Steps, run_to_end
from unweave_app.system import EXIT_BY_SIGNAL, STOP_SIGNALS

Value = TypeVar("Value")


class ExitStatus(IntEnum):
    DONE = 0
    UNFORESEEN_ERROR = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


class Stopped(KeyboardInterrupt):
    """A signal has asked the command to end."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.status = EXIT_BY_SIGNAL + number


class Parser(argparse.ArgumentParser):
    """A parser whose complaints are `UnweaveError`s, and so one line like any other."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag starts the same way.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise UnweaveError(f"{message} (see {self.prog} --help)")


def printable(message: str) -> str:
    """One line that the terminal can show, whatever a name in it holds."""
    line = "".join(char if char.isprintable() else repr(char)[1:-1] for char in message)
    encoding = sys.stdout.encoding or "utf-8"
    return line.encode(encoding, "backslashreplace").decode(encoding)


def say(message: str) -> None:
    """Print one line on standard error."""
    print(f"unweave: {printable(message)}", file=sys.stderr)


def with_progress(steps: Steps[Value], title: str) -> Value:
    """The result of the work, with a progress bar meanwhile if there is a terminal."""
    with _interruptions_deferred() as check:
        if sys.stderr.isatty():
            return _with_bar(steps, title, check)
        return run_to_end(steps, lambda _: check())


@contextmanager
def _interruptions_deferred() -> Iterator[Callable[[], None]]:
    """Ctrl-C, SIGTERM and SIGHUP are raised only by the function that this gives, or else by a
    second Ctrl-C. The work then unwinds, and takes its unfinished files along.

    Raised just anywhere, they can leave a lock of numba's or of a pool's held, and another thread
    then waits for ever.
    """
    received: list[int] = []

    def note(number: int, _: object) -> None:
        received.append(number)
        if received.count(signal.SIGINT) > 1:
            raise Stopped(number)

    def check() -> None:
        if received:
            raise Stopped(received[0])

    is_main = threading.current_thread() is threading.main_thread()
    defaults = {
        number: handler
        for number in STOP_SIGNALS
        if is_main
        and (handler := signal.getsignal(number)) in (signal.SIG_DFL, signal.default_int_handler)
    }
    for number in defaults:  # one that is ignored, as under nohup, stays so
        signal.signal(number, note)
    try:
        yield check
        check()
    finally:
        for number, handler in defaults.items():
            signal.signal(number, handler)


def _with_bar(steps: Steps[Value], title: str, check: Callable[[], None]) -> Value:
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        SpinnerColumn,
        TaskProgressColumn,
        TextColumn,
        TimeRemainingColumn,
    )

    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        TextColumn("{task.fields[stage]}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=1, stage="")

        def report(step: Step) -> None:
            check()
            bar.update(task, completed=step.progress, stage=step.stage)

        return run_to_end(steps, report)

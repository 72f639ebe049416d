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

Value = TypeVar("Value")


class ExitStatus(IntEnum):
    DONE = 0
    UNFORESEEN_ERROR = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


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
    """Ctrl-C is raised only by the function that this gives, or else by a second Ctrl-C.

    Raised just anywhere, it can leave a lock of numba's or of a pool's held, and another thread
    then waits for ever.
    """
    presses = []

    def note(*_: object) -> None:
        presses.append(True)
        if len(presses) > 1:
            raise KeyboardInterrupt

    def check() -> None:
        if presses:
            raise KeyboardInterrupt

    is_ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if is_ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield check
        check()
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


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

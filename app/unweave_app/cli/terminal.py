"""What the commands share: one-line messages and a progress bar, both on standard error."""

import argparse
import sys
from typing import Any, NoReturn, TypeVar

from unweave.errors import UnweaveError
from unweave.runtime import Step, Steps, run_to_end

Value = TypeVar("Value")


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag starts the same way.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise UnweaveError(f"{message} (see {self.prog} --help)")


def printable(message: str) -> str:
    """One line that the terminal can show, whatever a name in it holds."""
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    encoding = sys.stdout.encoding or "utf-8"
    return line.encode(encoding, "backslashreplace").decode(encoding)


def say(message: str) -> None:
    print(f"unweave: {printable(message)}", file=sys.stderr)


def with_progress(steps: Steps[Value], title: str) -> Value:
    if not sys.stderr.isatty():
        return run_to_end(steps)

    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        SpinnerColumn,
        TaskProgressColumn,
        TextColumn,
        TimeRemainingColumn,
    )

    name, stage = (
        TextColumn(f"{{task.{key}}}", markup=False) for key in ("description", "fields[stage]")
    )
    columns = (
        SpinnerColumn(),
        name,
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        stage,
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=1, stage="")

        def report(step: Step) -> None:
            bar.update(task, completed=step.progress, stage=step.stage)

        return run_to_end(steps, report)

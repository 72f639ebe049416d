"""The command line. Only opening the window imports Qt."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import unweave
from unweave.errors import UnweaveError, reason
from unweave.runtime import log_error, shipped_path
from unweave_app.cli import (
    add_model,
    debleed,
    doubts,
    evaluate,
    get_model,
    learn,
    notes,
    remove,
    separate,
    turns,
)
from unweave_app.cli.terminal import ExitStatus, Parser, Stopped, say
from unweave_app.system import keep_freed_memory, screen_problem, switch_threads_often

COMMANDS = {
    "separate": separate,
    "remove": remove,
    "debleed": debleed,
    "turns": turns,
    "notes": notes,
    "learn": learn,
    "doubts": doubts,
    "evaluate": evaluate,
    "get-model": get_model,
    "add-model": add_model,
}
"""Each module has `add_arguments` and `run`, and its docstring is its help text."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command or the window, and return an `ExitStatus`. Any error becomes one line."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    _give_the_streams_a_sink()
    keep_freed_memory()
    try:
        if arguments and arguments[0] in COMMANDS:
            return _run_command(arguments[0], arguments[1:])
        return _open_window(arguments)
    except UnweaveError as error:
        say(str(error))
        return ExitStatus.BAD_INPUT
    except OSError as error:
        say(f"{error.filename}: {reason(error)}" if error.filename else reason(error))
        return ExitStatus.BAD_INPUT
    except MemoryError:
        say("there is not enough memory for this recording")
        return ExitStatus.UNFORESEEN_ERROR
    except KeyboardInterrupt as stop:
        with suppress(OSError):  # after SIGHUP, there is no terminal to tell
            say("stopped")
        return stop.status if isinstance(stop, Stopped) else ExitStatus.INTERRUPTED
    except Exception as error:
        say(log_error(error))
        return ExitStatus.UNFORESEEN_ERROR


def window() -> int:
    """`unweave-window`, for which Windows opens no console. A file that is missing is therefore
    reported in the window."""
    arguments = sys.argv[1:]
    if len(arguments) != 1 or arguments[0].startswith("-") or screen_problem():
        return main(arguments)
    _give_the_streams_a_sink()
    keep_freed_memory()

    from unweave_app.launch import launch  # loads Qt

    return launch(Path(arguments[0]))


def _give_the_streams_a_sink() -> None:
    """With no console they are None, and anything that prints would fail."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115 (it stays open)


def _run_command(name: str, arguments: Sequence[str]) -> ExitStatus:
    command = COMMANDS[name]
    parser = Parser(prog=f"unweave {name}", description=command.__doc__)
    command.add_arguments(parser)
    options = parser.parse_intermixed_args(arguments)
    switch_threads_often()
    gc.freeze()  # a collection stops every thread, and would mostly look through the imports
    atexit.register(gc.freeze)  # at the exit, that would take a quarter of a second
    try:
        return command.run(options)
    finally:
        gc.unfreeze()


def _open_window(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="unweave",
        description="Take a recording apart. With no command, this opens the window.",
        epilog=f"commands: {', '.join(COMMANDS)} (each has its own --help)",
    )
    to_open = parser.add_mutually_exclusive_group()
    to_open.add_argument(
        "file", nargs="?", type=Path, help="a recording, a project, or a folder of them"
    )
    to_open.add_argument("--demo", action="store_true", help="open the demo")
    parser.add_argument("--version", action="version", version=f"unweave {unweave.__version__}")
    options = parser.parse_args(arguments)
    if options.file and not os.path.exists(options.file):
        raise UnweaveError(f"{options.file}: no such file")

    if problem := screen_problem():
        raise UnweaveError(problem)

    from unweave_app.launch import launch  # loads Qt

    return launch(shipped_path("demo") / "demo.flac" if options.demo else options.file)

"""The command line. Only opening the window imports Qt."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import unweave
from unweave.errors import UnweaveError, reason
from unweave.runtime import log_error, shipped_path
from unweave_app.cli import evaluate, learn, separate
from unweave_app.cli.terminal import Parser, say
from unweave_app.system import keep_freed_memory, screen_problem

COMMANDS = {"separate": separate, "learn": learn, "evaluate": evaluate}


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit 0 means that all was done, 1 an unforeseen error, 2 bad input, and 130 Ctrl-C."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    keep_freed_memory()
    try:
        if arguments and arguments[0] in COMMANDS:
            command = COMMANDS[arguments[0]]
            parser = Parser(prog=f"unweave {arguments[0]}", description=command.__doc__)
            command.describe(parser)
            return int(command.run(parser.parse_intermixed_args(arguments[1:])))
        return _open_window(arguments)
    except UnweaveError as error:
        say(str(error))
        return 2
    except OSError as error:
        say(f"{error.filename}: {reason(error)}" if error.filename else reason(error))
        return 2
    except MemoryError:
        say("there is not enough memory for this recording")
        return 1
    except KeyboardInterrupt:
        say("stopped")
        return 130
    except Exception as error:
        say(log_error(error))
        return 1


def _open_window(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="unweave",
        description="Take a recording apart. With no command, this opens the window.",
        epilog=f"commands: {', '.join(COMMANDS)} (each has its own --help)",
    )
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "file", nargs="?", type=Path, help="a recording, a project, or a folder of them"
    )
    what.add_argument("--demo", action="store_true", help="open the demo")
    parser.add_argument("--version", action="version", version=f"unweave {unweave.__version__}")
    options = parser.parse_args(arguments)
    if options.file and not os.path.exists(options.file):
        raise UnweaveError(f"{options.file}: no such file")

    if problem := screen_problem():
        raise UnweaveError(problem)

    from unweave_app.launch import launch

    return launch(shipped_path("demo") / "demo.flac" if options.demo else options.file)

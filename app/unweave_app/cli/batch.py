"""What `separate` and `remove` share: each input is run as a project, and its stems written."""

import argparse
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from unweave import Project, UnweaveError, load, pipeline
from unweave.audio import Recording
from unweave.runtime import log_error, safe_names
from unweave_app.cli.inputs import with_wildcards_expanded
from unweave_app.cli.terminal import ExitStatus, printable, say, with_progress
from unweave_app.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="a project, a recording, or a folder of them",
    )
    parser.add_argument(
        "-o", "--output", required=True, type=Path, metavar="DIR", help="the folder for the stems"
    )


def run(
    options: argparse.Namespace,
    before_opening: Callable[[Project], Project],
    after_opening: Callable[[Project, Recording], tuple[Project, list[str]]],
    *,
    protected: Sequence[Path] = (),
) -> ExitStatus:
    """Run every input, in a batch each into a subfolder. One that fails stops no other.

    The two functions apply the flags, and the second also gives warnings. No input is replaced,
    and no file that is ``protected``.
    """
    given = with_wildcards_expanded(options.inputs)
    inputs, status = _input_files(given)
    is_batch = len(given) > 1 or os.path.isdir(given[0])
    for path, name in zip(inputs, safe_names(path.stem for path in inputs), strict=True):
        folder = options.output / name if is_batch else options.output
        try:
            work = pipeline.separate_to_folder(
                before_opening(load(path)),
                folder,
                overwrite=options.overwrite,
                inputs=[*inputs, *protected],
                amend=after_opening,
            )
            tell(with_progress(work, path.name), folder)
        except (UnweaveError, OSError) as error:
            needs_path = is_batch and path.name not in str(error)
            say(f"{path}: {error}" if needs_path else str(error))
            if status == ExitStatus.DONE:
                status = ExitStatus.BAD_INPUT
        except MemoryError:
            raise
        except Exception as error:
            say(f"{path}: {log_error(error)}")
            status = ExitStatus.UNFORESEEN_ERROR
    return status


def _input_files(given: Sequence[Path]) -> tuple[list[Path], ExitStatus]:
    """The paths with each folder's files in its place, and the exit status so far."""
    files = []
    status = ExitStatus.DONE
    for path in given:
        try:
            files += pipeline.inputs_in(path)
        except UnweaveError as error:
            say(str(error))
            status = ExitStatus.BAD_INPUT
    return files, status


def tell(report: "pipeline.Report", folder: Path) -> None:
    for note in report.notes:
        say(f"warning: {note}")
    print(printable(f"{counted(len(report.files), 'file')} in {folder} ({report.method})"))

"""Separate projects or recordings, and write a file for each stem."""

import argparse
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import get_args

from msgspec.structs import replace

from unweave import Position, Project, Source, UnweaveError, load
from unweave.audio import Recording
from unweave.formats import add_label_file
from unweave.library import with_settings
from unweave.pipeline import inputs_in, with_stems_from
from unweave.project import MAX_SOURCES, FormatName, Method, What, shipped_setups
from unweave.runtime import log_error, safe_names
from unweave_app.cli.inputs import with_wildcards_expanded
from unweave_app.cli.terminal import printable, say, with_progress
from unweave_app.wording import counted


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="a project, a recording, or a folder of them",
    )
    add("-o", "--output", required=True, type=Path, metavar="DIR", help="the folder for the stems")
    add("--sources", type=int, metavar="N", help="how many sources there are (default: estimated)")
    add("--pan", action="append", default=[], type=_pan, metavar="NAME=PAN",
        help="a source at this pan, from -1 (left) to 1 (right); may be repeated")  # fmt: skip
    add("--setup", choices=shipped_setups(), help="use this ready-made list of sources")
    add("--import-stems", type=Path, metavar="DIR", help="a source for each of these stems")
    add("--labels", type=Path, metavar="FILE", help="give each label to the source that it names")
    add("--labels-to", metavar="NAME", help="or give them all to this source")
    add("--labels-as", choices=("here", "not-here", "silent"), default="here")
    add("--tier", metavar="NAME", help="only the labels of this tier")
    add("--method", choices=get_args(Method))
    add("--iterations", type=int, metavar="N")
    add("--seed", type=int, metavar="N")
    add(
        "--project",
        type=Path,
        metavar="FILE",
        help="use this project's sources and settings on every input",
    )
    add("--track", action="append", type=int, metavar="N",
        help="this audio track, from 1; repeated, the tracks become channels")  # fmt: skip
    add("--format", choices=get_args(FormatName), type=str.lower,
        help="default: wav, which is 32-bit float; source is the input's own")  # fmt: skip
    add("--bit-rate", type=_kbits, metavar="KBITS", help="of a lossy format, such as 192")
    add("--export", choices=get_args(What), help="each stem (the default); all but each stem; the "
        "mixer's mix, in stereo or 5.1; dry sources and their responses; or the "
        "video with the mix as its sound")  # fmt: skip
    add("--stem", action="append", metavar="NAME", help="write only this stem; may be repeated")
    add("--range", nargs=2, type=float, metavar=("FROM", "TO"), help="write only these seconds")
    add("--name", metavar="TEMPLATE", help="of {stem}, {recording} and {number}; default: {stem}")
    add("--overwrite", action="store_true", help="replace stems that exist")


def _pan(text: str) -> tuple[str, float]:
    name, _, number = text.rpartition("=")
    try:
        if name.strip() and -1 <= float(number) <= 1:
            return name, float(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not NAME=PAN with a pan from -1 to 1")


def _kbits(text: str) -> int:
    if not (digits := text.lower().removesuffix("k")).isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of kbit/s")
    return int(digits)


def run(options: argparse.Namespace) -> int:
    """One input that fails does not stop the others."""
    if options.sources is not None and not 1 <= options.sources <= MAX_SOURCES:
        raise UnweaveError(f"--sources must be from 1 to {MAX_SOURCES}")
    if not options.labels and (options.labels_to or options.tier or options.labels_as != "here"):
        raise UnweaveError("--labels-to, --labels-as and --tier need --labels")
    template = load(options.project) if options.project else None
    given = with_wildcards_expanded(options.inputs)
    inputs, status = _files(given)
    is_batch = len(given) > 1 or os.path.isdir(given[0])
    for path, name in zip(inputs, safe_names(path.stem for path in inputs), strict=True):
        folder = options.output / name if is_batch else options.output
        try:
            _separate(path, folder, template, inputs, options)
        except (UnweaveError, OSError) as error:
            say(f"{path}: {error}" if is_batch and path.name not in str(error) else str(error))
            status = status or 2
        except MemoryError:
            raise
        except Exception as error:
            say(f"{path}: {log_error(error)}")
            status = 1
    return status


def _files(given: Sequence[Path]) -> tuple[list[Path], int]:
    """With each folder's files in its place, and the exit status so far."""
    files = []
    status = 0
    for path in given:
        try:
            files += inputs_in(path)
        except UnweaveError as error:
            say(str(error))
            status = 2
    return files, status


def _separate(
    path: Path,
    folder: Path,
    template: Project | None,
    inputs: Sequence[Path],
    options: argparse.Namespace,
) -> None:
    from unweave.pipeline import separate_to_folder

    project = load(path)
    project = _adjusted(template.applied_to(project.audio) if template else project, options)
    kept = [*inputs, *(template.files() if template else [])]
    amend = partial(_with_all_sources, options)
    work = separate_to_folder(
        project, folder, overwrite=options.overwrite, inputs=kept, amend=amend
    )
    report = with_progress(work, path.name)
    for note in report.notes:
        say(f"warning: {note}")
    print(printable(f"{counted(len(report.files), 'file')} in {folder} ({report.method})"))


def _adjusted(project: Project, options: argparse.Namespace) -> Project:
    """The project with what the flags add to it."""
    if options.track:
        tracks = tuple(options.track)
        project = replace(project, track=tracks if tracks[1:] else tracks[0])
    if options.setup:
        project = shipped_setups()[options.setup].applied_to(project)
    if options.import_stems:
        project = with_stems_from(project, options.import_stems)
    for name, pan in options.pan:
        names = [source.name for source in project.sources]
        index = names.index(name) if name in names else len(names)
        source = project.sources[index] if name in names else Source(name=name)
        position = replace(source.position, pan=pan) if source.position else Position(pan)
        project = project.with_source(index, replace(source, position=position))
    flags = {
        "what": options.export,
        "stems": options.stem,
        "format": options.format,
        "bit_rate": options.bit_rate,
        "time": options.range,
        "template": options.name,
    }
    try:
        project = replace(
            project,
            export=replace(
                project.export, **{key: flag for key, flag in flags.items() if flag is not None}
            ),
        )
    except ValueError as error:
        raise UnweaveError(str(error)) from None
    return with_settings(
        project, method=options.method, iterations=options.iterations, seed=options.seed
    )


def _with_all_sources(
    options: argparse.Namespace, project: Project, recording: Recording
) -> tuple[Project, list[str]]:
    """With the labels, and then as many more sources as were asked for."""
    notes: list[str] = []
    if options.labels:
        project, notes = add_label_file(
            project,
            options.labels,
            recording.duration,
            use=options.labels_as.replace("-", " "),
            source=options.labels_to,
            tier=options.tier,
            sample_rate=recording.sample_rate,
        )
    if options.sources and options.sources < len(project.sources):
        raise UnweaveError(f"--sources is {options.sources}, but {len(project.sources)} are named")
    for index in range(len(project.sources), options.sources or 0):
        project = project.with_source(index, Source(name=project.free_name(f"source{index + 1}")))
    return project, notes

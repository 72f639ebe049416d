"""Separate projects or recordings, and write a file for each stem."""

import argparse
from pathlib import Path
from typing import get_args

from msgspec.structs import replace

from unweave import Position, Project, Source, UnweaveError, load
from unweave.audio.encode import FORMATS
from unweave.files import safe_names
from unweave.library import with_settings
from unweave.project.export import What
from unweave.project.setups import setups
from unweave.project.values import MAX_SOURCES, Method
from unweave_app.cli.terminal import printable, say, with_progress
from unweave_app.wording import counted


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="a project or a recording")
    add("-o", "--output", required=True, type=Path, metavar="DIR", help="the folder for the stems")
    add("--sources", type=int, metavar="N", help="how many sources there are (default: estimated)")
    add("--pan", action="append", default=[], type=_pan, metavar="NAME=PAN",
        help="a source at this pan, from -1 (left) to 1 (right); may be repeated")  # fmt: skip
    add("--setup", choices=setups(), help="use this ready-made list of sources")
    add("--method", choices=get_args(Method))
    add("--iterations", type=int, metavar="N")
    add("--seed", type=int, metavar="N")
    add(
        "--project",
        type=Path,
        metavar="FILE",
        help="use this project's sources and settings on every input",
    )
    add("--format", choices=FORMATS, type=str.lower, help="default: wav, which is 32-bit float")
    add("--export", choices=get_args(What), help="each stem (the default); all but each stem; the "
        "mixer's mix, in stereo or 5.1; or dry sources and their responses")  # fmt: skip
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


def run(options: argparse.Namespace) -> int:
    from unweave.batch import separate_to_folder

    if options.sources is not None and not 1 <= options.sources <= MAX_SOURCES:
        raise UnweaveError(f"--sources must be from 1 to {MAX_SOURCES}")
    folders = [options.output / name for name in safe_names(path.stem for path in options.inputs)]
    template, failed = load(options.project) if options.project else None, False
    for path, folder in zip(
        options.inputs, folders if len(folders) > 1 else [options.output], strict=True
    ):
        try:
            project = load(path)
            project = _adjusted(
                template.applied_to(project.audio) if template else project, options
            )
            inputs = [*options.inputs, *(template.files() if template else [])]
            work = separate_to_folder(project, folder, overwrite=options.overwrite, inputs=inputs)
            report = with_progress(work, path.name)
        except (UnweaveError, OSError) as error:
            say(str(error) if len(folders) == 1 or path.name in str(error) else f"{path}: {error}")
            failed = True
            continue
        for note in report.notes:
            say(f"warning: {note}")
        print(printable(f"{counted(len(report.files), 'file')} in {folder} ({report.method})"))
    return 2 if failed else 0


def _adjusted(project: Project, options: argparse.Namespace) -> Project:
    """The project with what the flags add to it."""
    if options.setup:
        project = setups()[options.setup].applied_to(project)
    for name, pan in options.pan:
        names = [source.name for source in project.sources]
        index = names.index(name) if name in names else len(names)
        source = project.sources[index] if name in names else Source(name=name)
        position = replace(source.position, pan=pan) if source.position else Position(pan)
        project = project.with_source(index, replace(source, position=position))
    if options.sources and options.sources < len(project.sources):
        raise UnweaveError(f"--sources is {options.sources}, but {len(project.sources)} are named")
    for index in range(len(project.sources), options.sources or 0):
        project = project.with_source(index, Source(name=project.free_name(f"source{index + 1}")))
    flags = {
        "what": options.export,
        "stems": options.stem,
        "format": options.format,
        "time": options.range,
        "template": options.name,
    }
    try:
        project = replace(
            project,
            export=replace(project.export, **{key: flag for key, flag in flags.items() if flag}),
        )
    except ValueError as error:
        raise UnweaveError(str(error)) from None
    return with_settings(
        project, method=options.method, iterations=options.iterations, seed=options.seed
    )

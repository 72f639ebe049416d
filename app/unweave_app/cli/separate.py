"""Separate projects or recordings, and write a file for each stem."""

import argparse
from pathlib import Path
from typing import get_args

from msgspec.structs import replace

from unweave import Position, Project, Source, UnweaveError, load
from unweave.audio.encode import FORMATS
from unweave.audio.export import safe_names
from unweave.library import with_settings
from unweave.project.setups import setups
from unweave.project.values import MAX_SOURCES, Method
from unweave_app.cli.terminal import say, with_progress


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
    add("--format", choices=FORMATS, default="wav", type=str.lower, help="default: float WAV")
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
    failed = False
    for path, folder in zip(
        options.inputs, folders if len(folders) > 1 else [options.output], strict=True
    ):
        try:
            project = _adjusted(load(path), options)
            work = separate_to_folder(
                project,
                folder,
                FORMATS[options.format],
                overwrite=options.overwrite,
                inputs=options.inputs,
            )
            report = with_progress(work, path.name)
        except UnweaveError as error:
            say(str(error))
            failed = True
            continue
        for note in report.notes:
            say(f"warning: {note}")
        print(f"{len(report.files)} stems in {folder} ({report.method})")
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
    return with_settings(
        project, method=options.method, iterations=options.iterations, seed=options.seed
    )

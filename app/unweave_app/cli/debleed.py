"""Take the other sources out of each microphone, and write a file for each input."""

import argparse
import os
from pathlib import Path
from typing import get_args

from msgspec.structs import replace

from unweave import Project, UnweaveError, audio, load, pipeline
from unweave.audio import Recording
from unweave.project import FormatName, is_project
from unweave_app.cli import batch
from unweave_app.cli.inputs import with_wildcards_expanded
from unweave_app.cli.terminal import ExitStatus, with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="the microphones' files or their folder, one file of many channels, or a project",
    )
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="DIR")
    parser.add_argument(
        "--together",
        action="append",
        nargs="+",
        default=[],
        metavar="NAME",
        help="these microphones are one source's, as a drum kit's are; may be repeated",
    )
    parser.add_argument(
        "--room", action="append", default=[], metavar="NAME", help="a microphone with no source"
    )
    parser.add_argument(
        "--amount",
        action="append",
        default=[],
        type=_parse_amount,
        metavar="[NAME=]SHARE",
        help="how much to take out of all microphones or of one, from 0 to 1; may be repeated",
    )
    parser.add_argument("--taken-out", action="store_true", help="write the bleed alone instead")
    parser.add_argument(
        "--format", choices=get_args(FormatName), type=str.lower, help="default: each input's own"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def run(options: argparse.Namespace) -> ExitStatus:
    given = with_wildcards_expanded(options.inputs)
    paths = [
        f for path in given for f in (audio.sounds_in(path) if os.path.isdir(path) else [path])
    ]
    is_a_project = len(paths) == 1 and is_project(paths[0])
    work = pipeline.separate_to_folder(
        load(paths[0]) if is_a_project else pipeline.project_of(paths),
        options.output,
        overwrite=options.overwrite,
        inputs=paths,
        amend=lambda project, recording: (_with_flags(project, recording, options), []),
    )
    batch.tell(with_progress(work, paths[0].name), options.output)
    return ExitStatus.DONE


def _parse_amount(text: str) -> tuple[str, float]:
    name, _, number = text.rpartition("=")
    try:
        if 0 <= float(number) <= 1:
            return name, float(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a share from 0 to 1, or NAME=SHARE")


def _with_flags(project: Project, recording: Recording, options: argparse.Namespace) -> Project:
    if not any(source.microphones for source in project.sources):
        project = pipeline.with_microphones(project, recording)
    channels = {s.name: s.microphones for s in project.sources if s.microphones}

    def channels_of(name: str) -> list[int]:
        if name not in channels:
            raise UnweaveError(f"no microphone is called {name!r}; there are {', '.join(channels)}")
        return channels[name]

    for first, *others in options.together:
        for channel in (channel for name in others for channel in channels_of(name)):
            project = pipeline.with_owner(project, channel, project.owner_of(channels_of(first)[0]))
    for channel in (channel for name in options.room for channel in channels_of(name)):
        project = pipeline.with_owner(project, channel, None)
    for name, share in options.amount:
        meant = set(channels_of(name) if name else range(recording.channels))
        sources = (
            replace(s, debleed=share) if meant & {*s.microphones} else s for s in project.sources
        )
        project = replace(project, sources=tuple(sources))
    kept = (s for s in project.sources if s.microphones or s.name not in channels)
    what = "bleed" if options.taken_out else "microphones"
    export = replace(project.export, what=what, format=options.format or project.export.format)
    return replace(project, sources=tuple(kept), export=export)

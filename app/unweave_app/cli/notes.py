"""Write the notes of a recording, or of each source of a project, as a MIDI file."""

import argparse
from pathlib import Path

from unweave import UnweaveError, load, pipeline
from unweave.audio import check_destination
from unweave.runtime import replacing
from unweave_app.cli.terminal import ExitStatus, say, with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="a project or a recording")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")
    parser.add_argument("--parts", type=int, metavar="N", help="divide it into so many parts first")
    parser.add_argument(
        "--source", action="append", metavar="NAME", help="only this one; may be repeated"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the file if it exists")


def run(options: argparse.Namespace) -> ExitStatus:
    project = load(options.input)
    if options.parts is not None:
        project = pipeline.with_parts(project, options.parts)
    names = [source.name for source in project.completed().sources]
    for name in set(options.source or ()) - set(names):
        raise UnweaveError(f"no source is called {name!r}; there are {', '.join(names) or 'none'}")
    inputs = [options.input, *project.files()]
    check_destination([options.output], inputs=inputs, overwrite=options.overwrite)
    opened = pipeline.open_recording(project)
    project, recording, workspace = opened.project, opened.recording, pipeline.Workspace()
    separation, indices, warnings = None, [], list(opened.notes)
    if project.sources:
        separating = pipeline.separate_recording(project, recording, workspace)
        separation = with_progress(separating, options.input.name)
        warnings += separation.notes
        named = [names.index(name) for name in options.source or ()]
        indices = named or separation.project.leaves_of(None)
    for warning in warnings:
        say(f"warning: {warning}")
    finding = pipeline.notes_as_midi(separation, project, recording, workspace, indices)
    written = with_progress(finding, "Notes")
    with replacing(options.output) as part:
        part.write_bytes(written)
    return ExitStatus.DONE

"""Print who speaks when on one microphone, as labels that Audacity imports, or as RTTM."""

import argparse
from pathlib import Path

from unweave import formats, load, pipeline
from unweave_app.cli.terminal import ExitStatus, printable, say, with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="a project or a recording")
    parser.add_argument(
        "--talkers", type=int, metavar="N", help="default: the project's, or as many as are heard"
    )
    parser.add_argument("--rttm", action="store_true", help="print RTTM in place of labels")


def run(options: argparse.Namespace) -> ExitStatus:
    opened = pipeline.open_recording(load(options.input))
    project, recording = opened.project, opened.recording
    for note in opened.notes:
        say(f"warning: {note}")
    if options.talkers is not None or not project.sources:
        counting = pipeline.with_talkers(project, recording, options.talkers)
        project = with_progress(counting, "Counting")
    turns = with_progress(pipeline.find_turns(project, recording), options.input.name)
    if options.rttm:
        print(formats.turns_as_rttm(turns, printable(project.audio.stem)), end="")
    else:
        print(formats.turns_as_labels(turns), end="")
    return ExitStatus.DONE

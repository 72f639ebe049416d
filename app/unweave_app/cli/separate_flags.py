"""The flags of `unweave separate`, and what they change in a project."""

import argparse
import os
from math import inf
from pathlib import Path
from typing import get_args

from msgspec.structs import replace

from unweave import Position, Project, Source, UnweaveError, formats, guidance, pipeline
from unweave.audio import Recording
from unweave.library import with_settings
from unweave.project import (
    CHANNELS_AS_THEY_ARE,
    MAX_REDUCTION_DB,
    MAX_SOURCES,
    Channels,
    Method,
    NoteMark,
    SpaceName,
    shipped_setups,
)
from unweave.runtime import run_to_end
from unweave_app.cli import export_flags

_CHANNELS = {
    "auto": Channels(),
    "as-they-are": CHANNELS_AS_THEY_ARE,
    "mid-side": Channels(mid_side=True),
    "left": Channels(dead="right"),
    "right": Channels(dead="left"),
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add them all, in the order of the help text."""
    _add_source_flags(parser)
    _add_label_flags(parser)
    _add_speech_flags(parser)
    _add_run_flags(parser)
    export_flags.add_flags(parser)


def _add_source_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sources", type=int, metavar="N", help="how many sources there are (default: estimated)"
    )
    parser.add_argument(
        "--pan",
        action="append",
        default=[],
        type=_parse_pan,
        metavar="NAME=PAN",
        help="a source at this pan, from -1 (left) to 1 (right); may be repeated",
    )
    ready_made = parser.add_mutually_exclusive_group()
    ready_made.add_argument(
        "--setup", choices=shipped_setups(), help="use this ready-made list of sources"
    )
    ready_made.add_argument(
        "--find-band",
        action="store_true",
        help="vocals, bass, drums, and other divided by its places, as the task Band stems gives",
    )
    ready_made.add_argument(
        "--find-talkers",
        action="store_true",
        help="a source for each person who speaks: as many as --sources says, or as are heard",
    )
    parser.add_argument(
        "--parts",
        type=int,
        metavar="N",
        help="divide a quartet, a choir or the like into so many parts, from high to low",
    )
    parser.add_argument("--parts-of", metavar="NAME", help="divide only this source's stem so")
    parser.add_argument(
        "--note",
        action="append",
        default=[],
        type=_parse_note,
        metavar="NAME=SECONDS,HZ",
        help="give a source the note that sounds then with this fundamental; may be repeated",
    )
    parser.add_argument(
        "--import-stems", type=Path, metavar="DIR", help="a source for each of these stems"
    )


def _add_label_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--labels", type=Path, metavar="FILE", help="give each label to the source that it names"
    )
    parser.add_argument("--labels-to", metavar="NAME", help="or give them all to this source")
    parser.add_argument("--labels-as", choices=("here", "not-here", "silent"), default="here")
    parser.add_argument("--tier", metavar="NAME", help="only the labels of this tier")


def _add_speech_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--background-down",
        type=float,
        metavar="DB",
        help=f"turn the background of speech down by only so much, up to {MAX_REDUCTION_DB}",
    )
    parser.add_argument(
        "--dereverb",
        type=float,
        metavar="SHARE",
        help="take so much of the reverberation out of speech, from 0 to 1",
    )


def _add_run_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", choices=get_args(Method))
    parser.add_argument(
        "--channels",
        choices=_CHANNELS,
        help="auto (the default) finds and allows for a late, inverted, unequal or dead channel; "
        "left and right name the only one that has sound",
    )
    parser.add_argument(
        "--space",
        choices=get_args(SpaceName),
        help="the sources share places as on a record, are panned apart, or stand in a room",
    )
    parser.add_argument("--iterations", type=int, metavar="N")
    parser.add_argument("--seed", type=int, metavar="N")
    parser.add_argument(
        "--no-evidence",
        dest="evidence",
        action="store_false",
        default=None,
        help="run the method alone, as in its paper, with no network",
    )
    parser.add_argument(
        "--first-guess",
        type=_parse_model,
        metavar="MODEL",
        help="start from a neural separator: an installed one (see get-model), or an ONNX file",
    )
    parser.add_argument(
        "--also",
        type=_parse_model,
        action="append",
        metavar="MODEL",
        help="combine one more separator with the first guess; may be repeated",
    )
    parser.add_argument(
        "--combine",
        choices=("average", "best"),
        help="average their stems (default), or take each from the model that is best at it",
    )
    parser.add_argument(
        "--refine-stems",
        action="store_true",
        default=None,
        help="take imported stems as a first guess, and not as they are",
    )
    parser.add_argument(
        "--project",
        type=Path,
        metavar="FILE",
        help="use this project's sources and settings on every input",
    )
    parser.add_argument(
        "--take", metavar="NAME", help="use the sources and settings of this pinned take"
    )
    add_track_flag(parser)


def add_track_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--track",
        action="append",
        type=int,
        metavar="N",
        help="this audio track, from 1; repeated, the tracks become channels",
    )


def _parse_pan(text: str) -> tuple[str, float]:
    name, _, number = text.rpartition("=")
    try:
        if name.strip() and -1 <= float(number) <= 1:
            return name, float(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not NAME=PAN with a pan from -1 to 1")


def _parse_note(text: str) -> tuple[str, NoteMark]:
    name, _, numbers = text.rpartition("=")
    try:
        seconds, hertz = map(float, numbers.split(","))
        if name.strip() and 0 <= seconds < inf and 0 < hertz < inf:
            return name, NoteMark((seconds, hertz))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not NAME=SECONDS,HZ, such as violin=6.75,587")


def _parse_model(text: str) -> str:
    """A file in the working folder is taken for one, whatever its name ends in."""
    return os.path.abspath(text) if os.path.isfile(text) else text


def check_flags(options: argparse.Namespace) -> None:
    """Refuse flags that could suit no input."""
    if options.sources is not None and not 1 <= options.sources <= MAX_SOURCES:
        raise UnweaveError(f"--sources must be from 1 to {MAX_SOURCES}")
    if (options.find_band or options.find_talkers) and (options.pan or options.import_stems):
        flag = "--find-band" if options.find_band else "--find-talkers"
        raise UnweaveError(f"{flag} cannot go with --pan or --import-stems")
    if options.parts_of is not None and options.parts is None:
        raise UnweaveError("--parts-of needs --parts")
    other_sources = options.setup or options.find_band or options.find_talkers or options.sources
    if options.parts is not None and options.parts_of is None and (other_sources or options.pan):
        raise UnweaveError("--parts replaces the sources; to divide one of them, add --parts-of")
    if not 0 <= (options.background_down or 0) <= MAX_REDUCTION_DB:
        raise UnweaveError(f"--background-down must be from 0 to {MAX_REDUCTION_DB} dB")
    if not 0 <= (options.dereverb or 0) <= 1:
        raise UnweaveError("--dereverb must be from 0 to 1")
    if not options.labels and (options.labels_to or options.tier or options.labels_as != "here"):
        raise UnweaveError("--labels-to, --labels-as and --tier need --labels")


def apply_before_opening(options: argparse.Namespace, project: Project) -> Project:
    """The project with every flag that does not need the recording."""
    project = with_track(project, options)
    if options.setup:
        project = shipped_setups()[options.setup].applied_to(project)
    if options.import_stems:
        project = pipeline.with_stems_from(project, options.import_stems)
    for name, pan in options.pan:
        project = _with_pan(project, name, pan)
    project = export_flags.applied(project, options)
    return with_settings(
        project,
        method=options.method,
        channels=_CHANNELS.get(options.channels),
        space=options.space,
        iterations=options.iterations,
        seed=options.seed,
        evidence=options.evidence,
        first_guess=options.first_guess,
        further_guesses=options.also and tuple(options.also),
        combine=options.combine,
        refine_stems=options.refine_stems,
    )


def with_take(project: Project, name: str | None) -> Project:
    if name is None:
        return project
    for take in project.takes:
        if take.name == name:
            return take.applied_to(project)
    names = ", ".join(repr(take.name) for take in project.takes) or "none"
    raise UnweaveError(f"--take: no take is called {name!r}; the project has {names}")


def with_track(project: Project, options: argparse.Namespace) -> Project:
    if not options.track:
        return project
    tracks = tuple(options.track)
    return replace(project, track=tracks if len(tracks) > 1 else tracks[0])


def _with_pan(project: Project, name: str, pan: float) -> Project:
    """The project with the named source at this pan. It is added if there is none."""
    for index, source in enumerate(project.sources):
        if source.name == name:
            position = replace(source.position, pan=pan) if source.position else Position(pan)
            return project.with_source(index, replace(source, position=position))
    return project.with_source(len(project.sources), Source(name=name, position=Position(pan)))


def _with_note(project: Project, name: str, mark: NoteMark) -> Project:
    """The project with a note for the named source. It is added if there is none."""
    for index, source in enumerate(project.sources):
        if source.name == name:
            return project.with_source(index, replace(source, notes=(*source.notes, mark)))
    return project.with_source(len(project.sources), Source(name=name, notes=(mark,)))


def _band_in(project: Project, recording: Recording) -> tuple[Source, ...]:
    corrected = run_to_end(pipeline.corrected_recording(project, recording, pipeline.Workspace()))
    return run_to_end(guidance.first_impression(project, corrected)).band


def apply_after_opening(
    options: argparse.Namespace, project: Project, recording: Recording
) -> tuple[Project, list[str]]:
    """The project with its labels and then enough sources for ``--sources``, and any warnings."""
    warnings: list[str] = []
    if options.find_band:
        project = replace(project, sources=_band_in(replace(project, sources=()), recording))
    if options.find_talkers:
        project = run_to_end(pipeline.with_talkers(project, recording, options.sources))
    if options.parts is not None:
        project = pipeline.with_parts(project, options.parts, options.parts_of)
    for name, mark in options.note:
        project = _with_note(project, name, mark)
    if options.labels:
        project, warnings = formats.add_label_file(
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
    return _with_speech_flags(project, options), warnings


def _with_speech_flags(project: Project, options: argparse.Namespace) -> Project:
    values = {"reduction_db": options.background_down, "dereverb": options.dereverb}
    given = {key: value for key, value in values.items() if value is not None}
    speech = [n for n, s in enumerate(project.sources) if project.completed().background_of(s)]
    if given and not speech:
        raise UnweaveError(
            "--background-down and --dereverb need speech and a background, as in "
            "--setup clean-speech"
        )
    for index in speech:
        project = project.with_source(index, replace(project.sources[index], **given))
    return project

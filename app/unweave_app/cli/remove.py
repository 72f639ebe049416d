"""Remove sounds, clicks, steady noise or hum, and write what is left and what was removed."""

import argparse
import math
import re
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from unweave import Project, UnweaveError, formats, pipeline
from unweave.audio import Recording
from unweave.library import with_settings
from unweave.project import (
    LEAST_LIKENESS,
    USUAL_LIKENESS,
    Box,
    Clicks,
    Hum,
    PassingSound,
    Removal,
    Span,
    SteadyNoise,
)
from unweave.runtime import run_to_end
from unweave_app.cli import batch, export_flags, separate_flags
from unweave_app.cli.terminal import ExitStatus

_RANGE = r"(\d+\.?\d*|\.\d+)-(\d+\.?\d*|\.\d+)"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    batch.add_arguments(parser)
    _add_sound_flags(parser)
    _add_click_flags(parser)
    _add_steady_flags(parser)
    parser.add_argument(
        "--amount",
        type=_parse_share,
        help="from 0 to 1, how much is taken (default: 1, and 0.5 for noise)",
    )
    parser.add_argument(
        "--from", dest="of", metavar="STEM", help="take it from this stem of a project"
    )
    separate_flags.add_track_flag(parser)
    export_flags.add_flags(parser)


def _add_sound_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sound",
        action="append",
        default=[],
        type=_parse_sound,
        metavar="FROM-TO[:LOW-HIGH]",
        help="a sound within these seconds, and perhaps these hertz; may be repeated",
    )
    parser.add_argument("--labels", type=Path, metavar="FILE", help="a sound at each label")
    parser.add_argument("--tier", metavar="NAME", help="only the labels of this tier")
    parser.add_argument("--similar", action="store_true", help="also wherever the like is heard")
    parser.add_argument(
        "--likeness",
        type=_parse_share,
        help=f"how alike that must be, from {LEAST_LIKENESS} to 1 (default: {USUAL_LIKENESS})",
    )
    parser.add_argument(
        "--fill", action="store_true", help="fill what a sound hides from what surrounds it"
    )


def _add_click_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clicks", action="store_true", help="clicks and crackle, throughout")
    parser.add_argument(
        "--clicks-at",
        action="append",
        default=[],
        type=_parse_time,
        metavar="FROM-TO",
        help="clicks within these seconds; may be repeated",
    )
    parser.add_argument(
        "--sensitivity",
        type=_parse_share,
        help=f"from 0 to 1, how faint a click is mended (default: {Clicks().sensitivity})",
    )


def _add_steady_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--noise", action="store_true", help="steady noise, which is estimated")
    parser.add_argument(
        "--noise-at",
        type=_parse_time,
        metavar="FROM-TO",
        help="steady noise, learned from these seconds of it alone",
    )
    parser.add_argument(
        "--floor", type=float, metavar="DB", help="turn noise down no further (default: -20)"
    )
    parser.add_argument("--hum", action="store_true", help="mains hum, at 50 or 60 Hz")
    parser.add_argument("--hum-at", type=float, metavar="HZ", help="hum near this frequency")


def _parse_share(text: str) -> float:
    try:
        share = float(text)
    except ValueError:
        share = math.nan
    if not 0 <= share <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 1")
    return share


def _parse_time(text: str) -> tuple[float, float]:
    found = re.fullmatch(_RANGE, text)
    if not found or float(found[1]) >= float(found[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not a rising range, such as 1.5-3")
    return float(found[1]), float(found[2])


def _parse_sound(text: str) -> Box | Span:
    time, has_hertz, hertz = text.partition(":")
    return Box(_parse_time(time), _parse_time(hertz)) if has_hertz else Span(_parse_time(time))


def run(options: argparse.Namespace) -> ExitStatus:
    has_sounds = options.sound or options.labels
    needs = {
        "--tier needs --labels": options.tier and not options.labels,
        "--likeness needs --similar": options.likeness is not None and not options.similar,
        "--fill and --similar need --sound or --labels": (options.fill or options.similar)
        and not has_sounds,
        "--sensitivity needs --clicks or --clicks-at": options.sensitivity is not None
        and not (options.clicks or options.clicks_at),
        "--floor needs --noise or --noise-at": options.floor is not None
        and not (options.noise or options.noise_at),
    }
    for problem, is_there in needs.items():
        if is_there:
            raise UnweaveError(problem)
    return batch.run(options, partial(_before_opening, options), partial(_with_removals, options))


def _before_opening(options: argparse.Namespace, project: Project) -> Project:
    return export_flags.applied(separate_flags.with_track(project, options), options)


def _with_removals(
    options: argparse.Namespace, project: Project, recording: Recording
) -> tuple[Project, list[str]]:
    """The project with the flags' removals after its own, and any warnings."""
    sounds, warnings = _sounds(options, recording)
    if options.similar:
        sounds = [_with_similar(sound, project, recording, options.likeness) for sound in sounds]
    added: list[Removal] = [replace(sound, fill=options.fill) for sound in sounds]
    added += _clicks(options)
    if options.noise or options.noise_at:
        noise = SteadyNoise(options.noise_at)
        added.append(noise if options.floor is None else replace(noise, floor_db=options.floor))
    if options.hum or options.hum_at is not None:
        added.append(Hum(options.hum_at))
    if options.amount is not None:
        added = [replace(removal, amount=options.amount) for removal in added]
    removals = (*project.removals, *(replace(removal, of=options.of) for removal in added))
    if not removals:
        raise UnweaveError(
            "say what to remove: --sound, --labels, --clicks, --noise, --noise-at or --hum"
        )
    return with_settings(replace(project, removals=removals)), warnings


def _clicks(options: argparse.Namespace) -> list[Clicks]:
    clicks = Clicks() if options.sensitivity is None else Clicks(sensitivity=options.sensitivity)
    return [clicks] if options.clicks else [replace(clicks, time=at) for at in options.clicks_at]


def _sounds(
    options: argparse.Namespace, recording: Recording
) -> tuple[list[PassingSound], list[str]]:
    sounds = [PassingSound((mark,)) for mark in options.sound]
    if not options.labels:
        return sounds, []
    extent = formats.Extent(recording.duration, recording.sample_rate)
    labels = formats.read_labels(options.labels, tier=options.tier, extent=extent)
    warnings = formats.label_notes(options.labels, labels, extent)
    return sounds + formats.labelled_sounds(labels, recording.duration), warnings


def _with_similar(
    sound: PassingSound, project: Project, recording: Recording, least: float | None
) -> PassingSound:
    """They are looked for in the whole recording, as there are no stems yet."""
    least = USUAL_LIKENESS if least is None else least
    matches = run_to_end(
        pipeline.similar_to(sound, pipeline.unseparated(project, recording), recording)
    )
    found = [mark for match in matches if match.likeness >= least for mark in match.place.marks]
    return replace(sound, marks=(*sound.marks, *found))

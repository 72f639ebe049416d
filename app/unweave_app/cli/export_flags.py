"""The flags that say what to write, and what they change in a project."""

import argparse
from typing import get_args

from msgspec.structs import replace

from unweave import Project, UnweaveError
from unweave.project import FASTEST, MOST_SEMITONES, SLOWEST, FormatName, Pace, What


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        choices=get_args(FormatName),
        type=str.lower,
        help="default: wav, which is 32-bit float; source is the input's own",
    )
    parser.add_argument(
        "--bit-rate", type=_parse_kbits, metavar="KBITS", help="of a lossy format, such as 192"
    )
    parser.add_argument(
        "--export",
        choices=get_args(What),
        help="each stem (the default); all but each stem; the mixer's mix, in stereo or 5.1; "
        "dry sources and their responses; or the video with the mix as its sound",
    )
    parser.add_argument(
        "--stem", action="append", metavar="NAME", help="write only this stem; may be repeated"
    )
    parser.add_argument(
        "--range", nargs=2, type=float, metavar=("FROM", "TO"), help="write only these seconds"
    )
    parser.add_argument(
        "--name",
        metavar="TEMPLATE",
        help="of {stem}, {recording}, {number} and {practice}; default: {stem}",
    )
    parser.add_argument("--sample-rate", type=int, metavar="HZ", help="default: the recording's")
    parser.add_argument(
        "--speed", type=float, metavar="TIMES", help=f"from {SLOWEST} to {FASTEST}, in the same key"
    )
    parser.add_argument(
        "--semitones",
        type=float,
        metavar="N",
        help=f"higher or lower by up to {MOST_SEMITONES}, at the same speed",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace stems that exist")


def _parse_kbits(text: str) -> int:
    digits = text.lower().removesuffix("k")
    if not digits.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of kbit/s")
    return int(digits)


def applied(project: Project, options: argparse.Namespace) -> Project:
    pace = project.export.pace
    values = {
        "what": options.export,
        "stems": options.stem,
        "format": options.format,
        "bit_rate": options.bit_rate,
        "time": options.range,
        "template": options.name,
        "sample_rate": options.sample_rate,
        "pace": Pace(
            pace.speed if options.speed is None else options.speed,
            pace.semitones if options.semitones is None else options.semitones,
        ),
    }
    given = {key: value for key, value in values.items() if value is not None}
    try:
        return replace(project, export=replace(project.export, **given))
    except ValueError as error:
        raise UnweaveError(str(error)) from None

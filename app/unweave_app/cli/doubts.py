"""List where stems are least sure, the worst place first, as labels that Audacity imports."""

import argparse
from functools import partial
from pathlib import Path

from unweave import events
from unweave.errors import UnweaveError
from unweave.runtime import read_frames
from unweave_app.cli.terminal import ExitStatus, with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stems", type=Path, metavar="STEMS", help="the folder of stems")
    parser.add_argument("--stem", metavar="NAME", help="only the places of this one")


def run(options: argparse.Namespace) -> ExitStatus:
    from unweave import metrics  # it loads SciPy, which the window must not wait for

    stems, sample_rate = metrics.read_stems(options.stems)
    if len(stems) < 2:
        raise UnweaveError(f"{options.stems}: a place is doubtful between stems, and there is one")
    if options.stem not in (None, *stems):
        raise UnweaveError(f"no stem is called {options.stem!r}; there are {', '.join(stems)}")
    about = list(stems).index(options.stem) if options.stem else None
    readers = [partial(read_frames, samples) for samples in stems.values()]
    search = events.doubtful_places(readers, max(map(len, stems.values())), sample_rate, about)
    for number, place in enumerate(with_progress(search, "Looking"), 1):
        print(*place.time, f"doubtful {number}", sep="\t")
        print("\\", *place.hz, sep="\t")
    return ExitStatus.DONE

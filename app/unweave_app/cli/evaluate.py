"""Score stems against true ones: BSS Eval's SDR, ISR, SIR and SAR, in decibels."""

import argparse
import json
from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from unweave_app.cli.terminal import ExitStatus, printable, say, with_progress

if TYPE_CHECKING:
    from unweave.metrics import Scores

_Matches = dict[str, tuple[str, "Scores"]]
"""For each true stem's name, the stem that was matched to it, and that one's scores."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stems", type=Path, metavar="STEMS", help="the folder of stems to score")
    parser.add_argument(
        "--truth", required=True, type=Path, metavar="DIR", help="the folder of true stems"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")


def run(options: argparse.Namespace) -> ExitStatus:
    from unweave import metrics  # it loads SciPy, which the window must not wait for

    truth, sample_rate = metrics.read_stems(options.truth)
    stems, _ = metrics.read_stems(options.stems, sample_rate)
    matches = with_progress(metrics.score(truth, stems), "Scoring")
    for note in metrics.unscored_notes(truth, matches):
        say(f"warning: {note}")
    if options.json:
        _print_json(matches)
    else:
        _print_table(matches)
    return ExitStatus.DONE


def _print_json(matches: _Matches) -> None:
    entries = {name: {"stem": stem, **asdict(scores)} for name, (stem, scores) in matches.items()}
    print(json.dumps(entries, indent=2))


def _print_table(matches: _Matches) -> None:
    rows = []
    for name, (stem, scores) in matches.items():
        title = name if stem == name else f"{name} <- {stem}"
        rows.append((printable(title), astuple(scores)))
    means = np.mean([values for _, values in rows], axis=0)
    rows.append(("mean", tuple(means)))
    width = max(len(title) for title, _ in rows)
    print(" " * width + "".join(f"{heading:>8}" for heading in ("SDR", "ISR", "SIR", "SAR")))
    for title, values in rows:
        print(title.ljust(width) + "".join(f"{value:8.2f}" for value in values))

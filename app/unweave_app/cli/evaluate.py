"""Score stems against true ones: BSS Eval's SDR, ISR, SIR and SAR, in decibels."""

import argparse
import json
from dataclasses import asdict, astuple
from pathlib import Path

import numpy as np

from unweave_app.cli.terminal import printable, with_progress


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stems", type=Path, metavar="STEMS", help="the folder of stems to score")
    parser.add_argument(
        "--truth", required=True, type=Path, metavar="DIR", help="the folder of true stems"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")


def run(options: argparse.Namespace) -> int:
    from unweave.metrics import read_stems, score

    truth, sample_rate = read_stems(options.truth)
    results = with_progress(score(truth, read_stems(options.stems, sample_rate)[0]), "Scoring")
    if options.json:
        print(
            json.dumps(
                {name: {"stem": stem, **asdict(s)} for name, (stem, s) in results.items()}, indent=2
            )
        )
        return 0
    rows = [
        (name if stem == name else f"{name} <- {stem}", astuple(s))
        for name, (stem, s) in results.items()
    ]
    rows.append(("mean", tuple(np.mean([values for _, values in rows], axis=0))))
    width = max(len(printable(name)) for name, _ in rows)
    print(" " * width + "".join(f"{heading:>8}" for heading in ("SDR", "ISR", "SIR", "SAR")))
    for name, values in rows:
        print(printable(name).ljust(width) + "".join(f"{value:8.2f}" for value in values))
    return 0

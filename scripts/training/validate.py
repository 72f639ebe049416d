"""Score the product on mixtures of singers, speakers, instruments and songs that no run trains on.

Weights and tuned numbers are chosen by these figures, which are mean SDRs in dB. In the rows
of notes that are `found`, the shortfall of the F-measure stands for the distortion.
"""

import argparse
import os
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from scripts.training.corpus.banks import Corpus
from scripts.training.note_cases import Transcript, in_parts, transcript
from scripts.training.validation_cases import (
    Case,
    alone,
    guided,
    in_a_room,
    mended,
    on_location,
    over_speech,
    with_a_sound,
    with_noise,
)

CASES = 12

ROWS: dict[str, dict[str, Callable[[Corpus, np.random.Generator], Case | Transcript]]] = {
    "evidence": {
        **{
            f"{scene}/{guide}": partial(guided, scene, guide)
            for scene in ("band", "record")
            for guide in ("named", "painted", "begun", "lone")
        },
        **{
            f"mono {scene}/{guide}": partial(guided, scene, guide, mono=True)
            for scene in ("record", "speech")
            for guide in ("named", "painted")
        },
        **{
            f"mono ensemble/{guide}": partial(guided, "ensemble", guide, mono=True)
            for guide in ("painted", "pitch")
        },
        "band/stepwise": partial(guided, "band", "stepwise"),
        "mono ensemble/stepwise": partial(guided, "ensemble", "stepwise", mono=True),
        **{f"{scene}/mended": partial(mended, scene) for scene in ("band", "record")},
        "alone/named": alone,
        "room/painted": in_a_room,
        "panned/placed": partial(guided, "panned", "placed"),
    },
    "speech": {
        **{
            f"{background}/{guide}": partial(on_location, background, guide=guide)
            for background in ("steady", "music")
            for guide in ("named", "painted", "stereo")
        },
        **{f"{each}/named": partial(on_location, each) for each in ("everyday", "babble")},
        "clean/named": partial(on_location, ""),
        "removed": over_speech,
    },
    "notes": {
        **{f"{scene}/found": partial(transcript, scene) for scene in ("ensemble", "band", "solo")},
        **{
            f"ensemble/{guide}": partial(in_parts, "ensemble", guide)
            for guide in ("blind", "clicked", "painted", "pitch", "lone")
        },
        "duo/clicked": partial(in_parts, "duo", "clicked"),
        "song/clicked": partial(guided, "band", "clicked"),
        "band/lone": partial(in_parts, "band", "lone"),
    },
    "sound": {"removed": with_a_sound, "as a source": partial(with_a_sound, as_source=True)},
    "noise": {
        "learned": partial(with_noise, is_learned=True),
        "estimated": partial(with_noise, is_learned=False),
    },
}
"""What makes a case of each row of each task."""


def cases(task: str, row: str, corpus: Corpus, count: int) -> list[Case | Transcript]:
    """The first ``count`` cases of a row, which are the same every time."""
    seeds = ([zlib.crc32(row.encode()), number] for number in range(count))
    return [ROWS[task][row](corpus, np.random.default_rng(seed)) for seed in seeds]


def scores(task: str, corpus: Corpus, count: int, networks: Path | None = None) -> dict[str, float]:
    """Each row's mean and the `mean` of those, with these ``networks`` in place of the shipped."""
    with mock.patch.dict(os.environ, UNWEAVE_NETWORKS=str(networks or "")):
        rows = {
            row: np.mean([case.score() for case in cases(task, row, corpus, count)])
            for row in ROWS[task]
        }
    rows["mean"] = np.mean(list(rows.values()))
    return {row: round(float(value), 2) for row, value in rows.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=ROWS)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("networks", type=Path, nargs="?", help="such as a run's `best`")
    parser.add_argument("--cases", type=int, default=CASES, help="for each row")
    options = parser.parse_args()
    corpus = Corpus(options.corpus / "validation")
    for row, score in scores(options.task, corpus, options.cases, options.networks).items():
        print(f"{row:24} {score:6.2f}")


if __name__ == "__main__":
    main()

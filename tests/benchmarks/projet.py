"""The experiments of FitzGerald, Liutkus and Badeau 2016, on the stems of `panned`, remixed."""

import argparse

import numpy as np

from tests.benchmarks.common import cases, line, mean_sdr, table
from tests.sounds import placed, separated
from unweave import Position, Source
from unweave.project.settings import Projet

RULES = {
    "KL": {},
    "IS": {"alpha": 2, "beta": 0},
    "Cauchy": {"update": "cauchy"},
    "Cauchy ME": {"update": "cauchy-me"},
}
SET_UPS = [(degrees, 0) for degrees in (5, 10, 20, 30)] + [(20, delay) for delay in (1, 5, 20, 50)]


def remix(case, degrees, delay, seconds):
    pans, delays, rate = (
        (np.arange(4) - 1.5) * degrees / 45,
        (np.arange(4) - 1) * delay,
        case.recording.sample_rate,
    )
    loudest = [stem[: seconds * rate, stem.std(axis=0).argmax()] for stem in case.truth]
    dry = [
        x * np.linalg.norm(stem[: seconds * rate]) / np.linalg.norm(x)
        for x, stem in zip(loudest, case.truth, strict=True)
    ]
    positions = [
        Position(pan, 1000 * late / rate, locked=True)
        for pan, late in zip(pans, delays, strict=True)
    ]
    return np.stack(list(map(placed, dry, pans, delays))), positions


def score(case, images, positions, **options):
    sources = [Source(name=str(n), position=position) for n, position in enumerate(positions)]
    stems = separated(
        images.sum(axis=0),
        sources,
        case.recording.sample_rate,
        method="projet",
        iterations=100,
        projet=Projet(**options),
    )
    return mean_sdr(images, stems.audio, any_order=not any(positions))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--songs", type=int, default=3)
    parser.add_argument("--seconds", type=int, default=6)
    options = parser.parse_args()
    songs = cases("panned/placed")[: options.songs]
    table(
        "Degrees apart",
        "Delay step",
        *(f"{rule}, informed / blind" for rule in RULES),
        "KL with NMF",
        "KL, random start",
        "Algorithm 1",
    )
    for degrees, delay in SET_UPS:
        rows = []
        for case in songs:
            images, positions = remix(case, degrees, delay, options.seconds)
            rows.append(
                [
                    score(case, images, known, **rule)
                    for rule in RULES.values()
                    for known in (positions, [None] * 4)
                ]
            )
            rows[-1] += [
                score(case, images, positions, components=5),
                score(case, images, [None] * 4, spread="blind"),
                score(case, images, [None] * 4, spread="joint"),
            ]
        *pairs, nmf, random_start, joint = np.mean(rows, axis=0)
        line(
            degrees,
            delay,
            *(f"{a:.1f} / {b:.1f}" for a, b in np.reshape(pairs, (-1, 2))),
            nmf,
            random_start,
            joint,
        )


if __name__ == "__main__":
    main()

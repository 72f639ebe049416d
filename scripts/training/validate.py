"""Score the product on mixtures of singers, speakers, instruments and songs that no run trains on.

Weights and tuned numbers are chosen by these figures, which are mean SDRs in dB.
"""

import argparse
import os
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import soxr

import unweave
from scripts.training.corpus.banks import LENGTH, RATE, Corpus
from scripts.training.mixing.mixtures import Mixture
from scripts.training.mixing.studio import Studio
from scripts.training.mixing.unwanted_sounds import SoundPicker
from scripts.training.strokes import Painter
from unweave.arrays import Array, padded
from unweave.guidance.hidden import USUAL_KINDS
from unweave.project import Box, PassingSound, SteadyNoise
from unweave.removal.masks import samples_of

CASES = 12
_BOXES = 4
_FAINTEST = 0.01
"""A stem with less of the mixture's energy is not scored."""


@dataclass(frozen=True, eq=False)
class Case:
    """The arguments of `unweave.separate_samples`, and the true stems of those that are scored."""

    samples: Array
    sample_rate: int
    sources: list[dict[str, Any]]
    truth: dict[str, Array]
    removals: tuple[Any, ...] = ()

    def score(self, **settings: Any) -> float:
        with warnings.catch_warnings(action="ignore", category=unweave.UnweaveWarning):
            stems = unweave.separate_samples(
                self.samples,
                self.sample_rate,
                self.sources,
                settings=settings,
                removals=self.removals,
            ).stems
        ratios = [
            (true**2).sum() / ((true - stems[name]) ** 2).sum() for name, true in self.truth.items()
        ]
        return float(10 * np.log10(ratios).mean())


def _guided(
    scene: str, guide: str, corpus: Corpus, random: np.random.Generator, *, mono: bool = False
) -> Case:
    """A mixture with its sources `named`, `painted`, given their `pitch` or `placed`; or with one
    that is painted and `lone`. In a band, the pitched instruments are one source."""
    mixture = Mixture.draw(corpus, Studio(random, scene, mono=mono))
    stft = mixture.bands.stft
    whole = slice(0, round(mixture.times[-1] * stft.sample_rate))
    groups: dict[str, list[int]] = {}
    for index, stem in enumerate(mixture.stems):
        name = f"{stem.kind} {index}"
        if scene in ("band", "record"):
            name = stem.kind if stem.kind in USUAL_KINDS else "other"
        elif scene == "speech":
            name = "speech" if stem.kind == "voice" else "background"
        groups.setdefault(name, []).append(index)
    truth = {
        name: samples_of(np.sum([mixture.stems[n].image for n in group], 0), stft, whole)
        for name, group in groups.items()
    }
    samples = np.sum(list(truth.values()), axis=0)
    truth = {name: x for name, x in truth.items() if (x**2).sum() > _FAINTEST * (samples**2).sum()}
    sources = [_source(mixture, name, group, guide, random) for name, group in groups.items()]
    if guide == "lone":
        name = str(random.choice(list(truth)))
        sources = [source for source in sources if source["name"] == name]
        truth = {name: truth[name]}
    if len(groups) < 2 or len(truth) < min(len(sources), 2):
        return _guided(scene, guide, corpus, random, mono=mono)
    return Case(samples, stft.sample_rate, sources, truth)


def _source(
    mixture: Mixture, name: str, group: list[int], guide: str, random: np.random.Generator
) -> dict[str, Any]:
    kind = name.split()[0]
    source: dict[str, Any] = {
        "name": name,
        "kind": "any" if kind in ("other", "background") else kind,
    }
    stem = mixture.stems[group[0]]
    if guide in ("painted", "lone"):
        painter = Painter(mixture.bands, mixture.power, random)
        edges = np.append(mixture.times, mixture.times[-1] + mixture.bands.stft.hop_s)
        boxes = (
            (
                edges[frames.start : frames.stop + 1],
                mixture.bands.edges[bands.start : bands.stop + 1],
            )
            for bands, frames in painter.boxes(mixture.shares[group].sum(axis=0), _BOXES)
        )
        source["marks"] = [
            Box((t[0], t[-1]), (hz[0], hz[-1])) for t, hz in boxes if min(len(t), len(hz)) > 1
        ]
    if guide == "pitch" and stem.pitch.any():
        source["pitch"] = {"points": np.stack([mixture.times, stem.pitch], axis=1)}
    if guide == "placed":
        pan = np.clip(stem.position.pan + random.normal(0, 0.02), -1, 1)
        return {"name": name, "position": {"pan": pan}}
    return source


def _with_a_sound(corpus: Corpus, random: np.random.Generator, *, as_source: bool = False) -> Case:
    """A passing sound that is selected, to be removed or to be a source beside `rest`."""
    picker = SoundPicker(corpus, random)
    programme, rate = picker.programme()
    sound = picker.passing_sound()
    start = int(random.integers(RATE // 2, LENGTH - len(sound) - RATE // 2))
    marks = (picker.selection(sound, start / RATE),)
    unwanted = padded(sound, -start, LENGTH) * 10 ** random.normal(0, 0.2)
    if as_source:
        return _spoiled(programme, unwanted, rate, [{"name": "removed", "marks": marks}], ())
    return _spoiled(programme, unwanted, rate, [], (PassingSound(marks),))


def _with_noise(corpus: Corpus, random: np.random.Generator, *, is_learned: bool) -> Case:
    """Steady noise, which is alone for the first second."""
    picker = SoundPicker(corpus, random)
    programme, rate = picker.programme()
    noise = picker.steady_noise(RATE + LENGTH) * 10 ** (-random.uniform(0, 15) / 20)
    removal = SteadyNoise((0, 1) if is_learned else None)
    return _spoiled(np.pad(programme, (RATE, 0)), noise, rate, [], (removal,))


def _spoiled(
    programme: Array,
    unwanted: Array,
    rate: int,
    sources: list[dict[str, Any]],
    removals: tuple[Any, ...],
) -> Case:
    kept, removed = (soxr.resample(0.05 * x, RATE, rate)[:, None] for x in (programme, unwanted))
    return Case(kept + removed, rate, sources, {"rest": kept, "removed": removed}, removals)


ROWS: dict[str, dict[str, Callable[[Corpus, np.random.Generator], Case]]] = {
    "evidence": {
        **{
            f"{scene}/{guide}": partial(_guided, scene, guide)
            for scene in ("band", "record")
            for guide in ("named", "painted", "lone")
        },
        **{
            f"mono {scene}/{guide}": partial(_guided, scene, guide, mono=True)
            for scene in ("record", "speech")
            for guide in ("named", "painted")
        },
        **{
            f"mono ensemble/{guide}": partial(_guided, "ensemble", guide, mono=True)
            for guide in ("painted", "pitch")
        },
        "room/painted": partial(_guided, "room", "painted"),
        "panned/placed": partial(_guided, "panned", "placed"),
    },
    "sound": {"removed": _with_a_sound, "as a source": partial(_with_a_sound, as_source=True)},
    "noise": {
        "learned": partial(_with_noise, is_learned=True),
        "estimated": partial(_with_noise, is_learned=False),
    },
}
"""What makes a case of each row of each task."""


def cases(task: str, row: str, corpus: Corpus, count: int) -> list[Case]:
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

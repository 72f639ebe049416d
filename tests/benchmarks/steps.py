"""The score against the number of true marks, for the user of `fresh.py steps`.

To draw an earlier release beside this one, run this file under it with `--save FILE`, and then
under this one with `--before FILE`.
"""

import argparse
import importlib
import json
import warnings
import zlib
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import msgspec
import numpy as np

from tests.benchmarks.common import IMAGES, line, suite_folder, table
from tests.benchmarks.corrections import listener
from tests.sounds import sdr
from unweave import Project, Source, UnweaveWarning
from unweave.audio.recording import Recording
from unweave.pipeline import Workspace, separate_recording
from unweave.recipes.fixes import apply_fixes
from unweave.runtime.steps import run_to_end

BOXES = 6


class Follower:
    """Separates for the scripted user, and notes each score beside that of the first box's stems
    with the later boxes carried out only where they lie."""

    def __init__(self):
        self.curves = []
        self._mixture = None

    def separate(self, mixture, rate, described):
        if mixture is not self._mixture:
            self._mixture, self._workspace = mixture, Workspace()
            self._recording = Recording(mixture.astype(np.float32), rate)
        sources = msgspec.convert(json.loads(json.dumps(described)), tuple[Source, ...])
        project = Project(audio=Path(), sources=sources)
        stems = run_to_end(separate_recording(project, self._recording, self._workspace)).audio
        if len(sources[0].marks) == 1:
            self._first = np.array(stems)
            self.curves.append([])
        self._local = self._first.copy()
        run_to_end(apply_fixes(self._local, self._recording, sources))
        return {"it": stems[0]}

    def score(self, true, stem):
        self.curves[-1].append((sdr(true, stem), sdr(true, self._local[0])))
        return self.curves[-1][-1][0]


def measure(seeds):
    """``(2, BOXES)`` mean curves. Prints the figures of `fresh.py` for each seed."""
    listener()
    fresh = importlib.import_module("fresh")
    follower = Follower()
    table("Seed", "First", "Last", "Harm")
    for seed in seeds:
        random = np.random.default_rng([seed, zlib.crc32(b"steps")])
        with mock.patch.object(fresh, "sdr", follower.score):
            rows = [row for _, row in fresh.steps(suite_folder(""), random, follower.separate)]
        line(seed, *(f"{np.mean([row[key] for row in rows]):.3f}" for key in rows[0]))
    curves = [np.pad(c, ((0, BOXES - len(c)), (0, 0)), "edge") for c in follower.curves if c[1:]]
    return np.mean(curves, axis=0).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=[1, 2, 3])
    parser.add_argument("--save", type=Path)
    parser.add_argument("--before", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UnweaveWarning)
    spread, local = measure(options.seeds)
    print("Spread:", spread.round(2), "Only where they lie:", local.round(2))
    if options.save:
        return np.savetxt(options.save, spread)
    figure, plot = plt.subplots(figsize=(5.5, 3), layout="constrained")
    boxes = np.arange(1, BOXES + 1)
    plot.plot(boxes, spread, "o-", label="Unweave")
    plot.plot(boxes, local, "s--", label="later boxes only where they lie")
    if options.before:
        plot.plot(boxes, np.loadtxt(options.before), ".:", label="the release before")
    plot.set(xlabel="true boxes on one instrument", ylabel="mean SDR, dB")
    plot.legend()
    figure.savefig(IMAGES / "steps.png", dpi=100)


if __name__ == "__main__":
    main()

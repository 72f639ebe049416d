"""What the benchmarks share. They need UNWEAVE_SHARED, and `pip install -e ".[benchmarks]"`."""

import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from tests.sounds import read, sdr
from unweave import Project, load
from unweave.audio.decode import decode
from unweave.audio.recording import Recording
from unweave.pipeline.separation import separate_recording
from unweave.runtime.steps import run_to_end

IMAGES = Path(__file__).parents[2] / "docs/images"


@dataclass
class Case:
    name: str
    project: Project
    recording: Recording
    truth: np.ndarray
    blind: bool

    def separate(self, project=None, workspace=None):
        return np.array(
            run_to_end(separate_recording(project or self.project, self.recording, workspace)).audio
        )

    def score(self, stems):
        return mean_sdr(self.truth, stems, self.blind)


def mean_sdr(truth, stems, any_order=False):
    if not any_order:
        return float(np.mean(list(map(sdr, truth, stems))))
    table = np.array([[sdr(true, stem) for stem in stems] for true in truth])
    return float(table[linear_sum_assignment(table, maximize=True)].mean())


def suite_folder(suite):
    folder = os.environ.get("UNWEAVE_SHARED") or sys.exit("Set UNWEAVE_SHARED first.")
    return Path(folder, "cases", suite)


def voices():
    return [decode(path) for path in sorted(suite_folder("voices").glob("*.flac"))]


def cases(row, pattern="*"):
    suite, guide = row.split("/")
    found = []
    for path in sorted(suite_folder(suite).glob(f"{pattern}/{guide}.unweave")):
        project, truth = load(path), path.parent / "truth"
        files = {file.stem: file for file in sorted(truth.iterdir())}
        names = files if guide == "blind" else [source.name for source in project.sources]
        stems = np.stack([read(files[name]) for name in names])
        found.append(
            Case(path.parent.name, project, decode(project.audio), stems, guide == "blind")
        )
    return found


def seconds(work, repeats=3):
    """The best of a few runs, after one that warms the caches."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def table(*heads):
    print("\n| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")


def line(*cells):
    print(
        "| "
        + " | ".join(f"{c:.1f}" if isinstance(c, float | np.floating) else str(c) for c in cells)
        + " |",
        flush=True,
    )

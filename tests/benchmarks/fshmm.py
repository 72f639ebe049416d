"""The experiments of Ozerov, Févotte and Charbit 2009, on `speech`, with the paper's method
alone."""

import dataclasses
import time

import matplotlib.pyplot as plt
import numpy as np
import soxr
from msgspec.structs import replace

from tests.benchmarks.common import IMAGES, cases, line, table
from tests.sounds import sdr
from unweave.audio.recording import Recording
from unweave.library import with_settings
from unweave.methods.fshmm.model import ComponentGroup, Fshmm
from unweave.pipeline.result import Workspace
from unweave.project.model import Markov
from unweave.runtime.steps import run_to_end
from unweave.transforms.stft import Stft

RATE = 11025
SET_UPS = {
    "S-HMM / S-HMM": (Markov(1, 16), Markov(1, 8)),
    "S-HMM / NMF": (Markov(1, 16), Markov(8, 1)),
    "NMF / NMF": (Markov(16, 1), Markov(8, 1)),
}


def at_the_papers_rate(case):
    def resampled(samples):
        return soxr.resample(samples, case.recording.sample_rate, RATE)

    return dataclasses.replace(
        case,
        recording=Recording(resampled(case.recording.samples), RATE),
        truth=np.array([resampled(stem) for stem in case.truth]),
    )


def set_ups(speech):
    """Table 1: 23 ms frames, every bin, and 100 iterations from a random start."""
    table("Recording", *SET_UPS)
    for case in map(at_the_papers_rate, speech):
        workspace = Workspace()
        cells = []
        for shapes in SET_UPS.values():
            pairs = zip(case.project.sources, shapes, strict=True)
            project = with_settings(
                replace(case.project, sources=tuple(replace(s, fshmm=shape) for s, shape in pairs)),
                method="fshmm",
                evidence=False,
                representation="stft",
                window_samples=256,
                start="random",
                iterations=100,
            )
            of_speech, of_music = map(sdr, case.truth, case.separate(project, workspace))
            cells.append(f"{of_speech:.1f} / {of_music:.1f}")
        line(case.name, *cells)


def convergence(case):
    """Figure 2: 8 s of music at 11,025 Hz, window 256, three components of three states."""
    music = soxr.resample(case.truth[1], case.recording.sample_rate, 11025)[: 8 * 11025]
    power = np.abs(Stft(256, 2, 11025).analyse(music)[0]) ** 2
    figure, axes = plt.subplots(figsize=(5, 3), layout="constrained")
    table("Algorithm", "Cost after 10", "After 100", "Seconds for 100", "Times real time")
    for algorithm in ("em", "em-mu"):
        random = np.random.default_rng(0)
        parts = [
            ComponentGroup(
                k,
                random.uniform(0.1, 1, (3, len(power))),
                random.uniform(0.1, 1, (power.shape[1], 3)),
                np.full((3, 3), 1 / 3),
            )
            for k in range(3)
        ]
        model, start = Fshmm(power / power.mean(), np.ones(len(power)), parts), time.perf_counter()
        costs, taken = run_to_end(model.fit(100, algorithm)), time.perf_counter() - start
        line(algorithm.upper(), f"{costs[10]:.3f}", f"{costs[-1]:.3f}", taken, 8 / taken)
        axes.semilogx(range(1, 101), costs, label=algorithm.upper())
    axes.set(xlabel="iteration", ylabel="minus log-likelihood, each bin")
    axes.legend()
    figure.savefig(IMAGES / "fshmm.png", dpi=100)


if __name__ == "__main__":
    set_ups(cases("speech/example"))
    convergence(cases("speech/example")[0])

"""The experiments of Ozerov, Févotte and Charbit 2009, on `speech`, with the paper's method
alone."""

import time

import matplotlib.pyplot as plt
import numpy as np
import soxr
from msgspec.structs import replace

from tests.benchmarks.common import IMAGES, cases, line, table
from tests.sounds import sdr
from unweave.library import with_settings
from unweave.methods.fshmm.model import ComponentGroup, Fshmm
from unweave.pipeline.result import Workspace
from unweave.project.model import Markov
from unweave.runtime.steps import run_to_end
from unweave.transforms.stft import Stft

SET_UPS = {
    "S-HMM / S-HMM": (Markov(1, 16), Markov(1, 8)),
    "S-HMM / NMF": (Markov(1, 16), Markov(8, 1)),
    "NMF / NMF": (Markov(16, 1), Markov(8, 1)),
}


def set_ups(speech):
    table("Speech / music", "Speech SDR", "Music SDR")
    workspaces = [Workspace() for _ in speech]
    for name, shapes in SET_UPS.items():
        scores = []
        for case, workspace in zip(speech, workspaces, strict=True):
            sources = tuple(
                replace(s, fshmm=shape)
                for s, shape in zip(case.project.sources, shapes, strict=True)
            )
            project = with_settings(
                replace(case.project, sources=sources),
                method="fshmm",
                iterations=100,
                fshmm={"evidence": False},
            )
            scores.append(list(map(sdr, case.truth, case.separate(project, workspace))))
        line(name, *np.mean(scores, axis=0))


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

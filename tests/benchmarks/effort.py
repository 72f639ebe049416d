"""What strokes are worth: fixes against moving the sound by hand, and hints by their number."""

import matplotlib.pyplot as plt
import numpy as np
from msgspec.structs import replace

from tests.benchmarks import corrections
from tests.benchmarks.common import IMAGES, cases, line, table
from tests.benchmarks.marks import boxes
from unweave import Source
from unweave.pipeline.result import Workspace

COUNTS = (0, 2, 4, 8)
CURVES = {"Unweave": "o-", "its quick take": ".:", "by hand": "s--"}


def hinted(case):
    """``(2, COUNTS)``: the SDR with kinds and without."""
    workspace = Workspace()
    marks = boxes(case.truth, case.recording, max(COUNTS))

    def score(count, named):
        sources = [
            Source(name=source.name, kind=source.kind if named else "any", marks=own[:count])
            for source, own in zip(case.project.sources, marks, strict=True)
        ]
        return case.score(case.separate(replace(case.project, sources=tuple(sources)), workspace))

    return [[score(count, named) for count in COUNTS] for named in (True, False)]


def plot_corrections():
    strokes, curves = corrections.measure()
    figure, plots = plt.subplots(1, len(curves), figsize=(10, 2.8), layout="constrained")
    for plot, (suite, rows) in zip(plots, curves.items(), strict=True):
        for (label, style), row in zip(CURVES.items(), rows, strict=True):
            plot.plot(strokes, row, style, label=label, markersize=4)
        plot.set(title=suite, xlabel="strokes", xticks=strokes[::2])
    plots[0].set(ylabel="mean SDR, dB")
    plots[0].legend()
    figure.savefig(IMAGES / "effort.png", dpi=100)


def main():
    plot_corrections()
    means = np.mean([hinted(case) for case in cases("studio/named")], axis=0)
    table("Kinds", *(f"{count} hints" for count in COUNTS))
    for title, row in zip(("given", "not given"), means, strict=True):
        line(title, *row)


if __name__ == "__main__":
    main()

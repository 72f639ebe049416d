"""What marks are worth on `studio`: against their number, and beyond the part that was marked."""

import matplotlib.pyplot as plt
import numpy as np
from msgspec.structs import replace

from tests.benchmarks.common import IMAGES, cases, line, mean_sdr, table
from tests.benchmarks.marks import boxes
from unweave import Source
from unweave.pipeline.result import Workspace

COUNTS = (0, 2, 4, 8)


def scores(case):
    """``(with kinds or not, the counts and then the second half without and with marks)``."""
    half, workspace = case.recording.frames // 2, Workspace()
    anywhere = boxes(case.truth, case.recording, max(COUNTS))
    early = boxes(case.truth, case.recording, 4, case.recording.duration / 2)

    def stems(marks, count, named):
        sources = [
            Source(name=source.name, kind=source.kind if named else "any", marks=own[:count])
            for source, own in zip(case.project.sources, marks, strict=True)
        ]
        return case.separate(replace(case.project, sources=tuple(sources)), workspace)

    rows = []
    for named in (True, False):
        whole = [stems(anywhere, count, named) for count in COUNTS]
        late = [
            mean_sdr(case.truth[:, half:], own[:, half:])
            for own in (whole[0], stems(early, 4, named))
        ]
        rows.append([*map(case.score, whole), *late])
    return rows


def main():
    means = np.mean([scores(case) for case in cases("studio/named")], axis=0)
    table(
        "Kinds",
        *(f"{count} marks" for count in COUNTS),
        "Second half, no marks",
        "Second half, 4 marks in the first",
    )
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
    for place, (title, row) in enumerate(zip(("given", "not given"), means, strict=True)):
        line(title, *row)
        left.plot(COUNTS, row[:4], "o-", label=f"kinds {title}")
        right.bar(np.arange(2) + 0.35 * place - 0.175, row[4:], 0.35)
    left.set(
        xlabel="marks on each source", ylabel="mean SDR, dB", xticks=COUNTS, title="Whole clip"
    )
    left.legend()
    right.set(
        xticks=[0, 1],
        xticklabels=["no marks", "4 marks in the first half"],
        title="Second half alone",
    )
    figure.savefig(IMAGES / "effort.png", dpi=100)


if __name__ == "__main__":
    main()

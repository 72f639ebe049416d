"""One GEM fit on each of its input representations."""

import numpy as np

from tests.benchmarks.common import cases, line, table
from unweave.library import with_settings

ROWS = ("sisec/placed", "panned/placed", "room/blind", "singing/named", "ensemble/pitch")


def score(case, representation):
    project = with_settings(case.project, method="gem", representation=representation)
    return case.score(case.separate(project))


def main():
    groups = list(map(cases, ROWS))
    table("Representation", *(f"`{row}`" for row in ROWS))
    for name in ("pooled", "stft", "erb", "erb-bank"):
        line(f"`{name}`", *(np.mean([score(case, name) for case in group]) for group in groups))


if __name__ == "__main__":
    main()

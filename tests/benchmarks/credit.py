"""What the network and the fit each contribute: the evidence alone, the method alone, and both."""

import argparse
from unittest import mock

import numpy as np

from tests.benchmarks.common import cases, line, table
from unweave import UnweaveError
from unweave.library import with_settings
from unweave.pipeline.result import Workspace
from unweave.recipes import choosing
from unweave.recipes.plan_types import Plan
from unweave_app.system import keep_freed_memory

ROWS = [
    "panned/placed",
    "panned/blind",
    "sisec/placed",
    "sisec/blind",
    "studio/named",
    "studio/painted",
    "songs/named",
    "songs/painted",
    "room/blind",
    "room/painted",
    "singing/named",
    "singing/painted",
    "singing/pitch",
    "speech/example",
    "speech/painted",
    "ensemble/pitch",
    "ensemble/painted",
]
MASKS_ALONE = Plan(title="The evidence as masks", passes=[], evidence_weight=1)


def scores(case, methods):
    """NaN where a method refuses the case."""
    workspace = Workspace()

    def score(**settings):
        workspace.fits = {}
        try:
            return case.score(case.separate(with_settings(case.project, **settings), workspace))
        except UnweaveError:
            return np.nan

    with mock.patch.object(choosing, "automatic_plan", lambda *_, **__: MASKS_ALONE):
        network = score()
    alone_and_both = [(method, evidence) for method in methods for evidence in (False, True)]
    return [network, *(score(method=m, evidence=evidence) for m, evidence in alone_and_both)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=ROWS)
    parser.add_argument("--methods", nargs="+", default=["auto", "gem", "fshmm", "projet"])
    options = parser.parse_args()
    keep_freed_memory()
    table("Row", "Network alone", *(f"`{method}`" for method in options.methods))
    for row in options.rows:
        network, *means = np.mean([scores(case, options.methods) for case in cases(row)], axis=0)
        pairs = np.reshape(means, (-1, 2))
        cells = ["" if np.isnan(both) else f"{alone:.2f} / {both:.2f}" for alone, both in pairs]
        line(f"`{row}`", f"{network:.2f}", *cells)


if __name__ == "__main__":
    main()

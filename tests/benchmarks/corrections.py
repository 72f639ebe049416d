"""The scripted listener of `cases/correct.py`, heard through the live loop and in full."""

import importlib
import os
import sys
from pathlib import Path

import msgspec
import numpy as np

from tests.benchmarks.common import cases, line, table
from unweave import Source
from unweave.pipeline.result import Workspace
from unweave.pipeline.separation import separate_recording
from unweave.runtime.steps import run_to_end

SUITES = ("studio", "singing", "speech", "ensemble")


def listener():
    sys.path.append(str(Path(os.environ["UNWEAVE_SHARED"], "cases")))
    sys.dont_write_bytecode = True
    return importlib.import_module("correct")


def corrected(case):
    """``(3, rounds)``: the SDR of the full takes, of the quick ones, and by hand; and how far the
    sound fell that each stroke turned away.

    The user never pauses, so each quick take follows a quick one, but for the first.
    """
    live = Workspace()
    full = Workspace()
    quick_scores = []

    def separate(folder, mixture, rate, described):
        fixed = [s | {"marks": [m | {"firm": True} for m in s["marks"]]} for s in described]
        sources = msgspec.convert(fixed, tuple[Source, ...])
        project = msgspec.structs.replace(case.project, sources=sources)
        focus = (0, case.recording.duration) if quick_scores else None
        quick = run_to_end(separate_recording(project, case.recording, live, focus=focus)).audio
        quick_scores.append(case.score(quick))
        return case.separate(project, full)

    full_scores, by_hand, drops = listener().run_case(case.project.audio.parent, separate)
    return np.array([full_scores, quick_scores, by_hand]), drops


def measure(suites=SUITES):
    """Print the table, and return the strokes after each round and each suite's mean curves."""
    strokes = np.cumsum((0, *listener().ROUNDS))
    table(
        "Suite",
        "No strokes",
        f"{strokes[-1]} strokes",
        "By hand",
        "Obeyed, dB",
        "Harm",
        "Quick take below the full one",
        "Its worst fall",
    )
    curves = {}
    for suite in suites:
        scores, drops = zip(*map(corrected, cases(f"{suite}/painted")), strict=True)
        full, quick, by_hand = np.swapaxes(scores, 0, 1)
        figures = (
            full[:, 0].mean(),
            full[:, -1].mean(),
            by_hand[:, -1].mean(),
            np.median(np.concatenate(drops)),
            np.mean(np.diff(full) < -0.1),
            np.mean((full - quick)[:, 1:]),
            np.max(np.maximum(full, quick)[:, :-1] - quick[:, 1:]),
        )
        line(f"`{suite}`", *(f"{figure:.2f}" for figure in figures))
        curves[suite] = np.mean(scores, axis=0)
    return strokes, curves


if __name__ == "__main__":
    measure(sys.argv[1:] or SUITES)

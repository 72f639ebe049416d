"""Quality on real recordings, by the scorer that comes with them."""

import importlib.util
import subprocess
import sysconfig
from functools import lru_cache
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import unweave
from unweave_app.cli import main

pytestmark = pytest.mark.usefixtures("one_core")

LARGEST_SUITE = 11
FLOORS = [
    ("studio/painted", "auto", 6.2),
    ("studio/named", "auto", 4.8),
    ("room/blind", "auto", 12.1),
    ("room/painted", "auto", 12.3),
    ("panned/placed", "projet", 7.0),
    ("panned/blind", "projet", 6.9),
    ("panned/placed", "auto", 11.4),
    ("panned/blind", "auto", 10.5),
    ("sisec/placed", "projet", 12.8),
    ("sisec/placed", "auto", 22.1),
    ("sisec/placed", "gem", 21.9),
    ("sisec/blind", "auto", 19.6),
    ("singing/named", "auto", 10.9),
    ("singing/painted", "auto", 10.8),
    ("singing/pitch", "auto", 11.8),
    ("speech/example", "auto", 12.7),
    ("speech/painted", "auto", 13.1),
    ("ensemble/pitch", "auto", 9.5),
    ("ensemble/painted", "auto", 8.1),
    ("repair/painted", "auto", 16.1),
    ("repair/once", "auto", 15.3),
    ("repair/steady", "auto", 21.1),
    ("noisy/named", "auto", 15.1),
    ("songs/named", "auto", 4.6),
    ("songs/painted", "auto", 5.05),
]
"""Each is at most about 0.3 dB under its score: room for another processor's rounding."""


def cached_if_short(read):
    """The stems of `songs` would take over a gigabyte."""
    cached = lru_cache(LARGEST_SUITE)(read)
    return lambda case: (read if case.parent.name == "songs" else cached)(case)


@pytest.fixture(scope="module")
def scorer(shared):
    """The rows of a suite follow each other, and share what was decoded of its recordings."""
    spec = importlib.util.spec_from_file_location("score", shared / "cases/score.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.truth_of = cached_if_short(module.truth_of)
    module.mixture_of = cached_if_short(module.mixture_of)
    return module


def in_this_process(command, **_):
    """In place of `subprocess.run`. A new process spends as long starting as many cases take."""
    return subprocess.CompletedProcess(command, main(list(map(str, command[1:]))), stderr="")


@pytest.mark.parametrize(("row", "method", "floor"), FLOORS)
def test_real_recordings_reach_their_floor(shared, scorer, monkeypatch, row, method, floor):
    monkeypatch.setattr(scorer, "subprocess", SimpleNamespace(run=in_this_process))
    suite, guide = row.split("/")
    means = [
        np.mean(list(scorer.run_case(project, "unweave", ["--method", method])[0].values()))
        for project in sorted(shared.glob(f"cases/{suite}/*/{guide}.unweave"))
    ]
    assert np.mean(means) >= floor, means


def fresh_means(shared, monkeypatch, name, count):
    """Of the first cases of a row of `fresh.py`."""
    monkeypatch.syspath_prepend(shared / "cases")
    cases = getattr(importlib.import_module("fresh"), name)

    def separate(samples, rate, sources):
        return unweave.separate_samples(samples, rate, sources).stems

    made = cases(shared / "cases", np.random.default_rng(0), separate)
    rows = [row for _, row in islice(made, count)]
    return {key: np.mean([row[key] for row in rows]) for key in rows[0]}


def test_a_quartet_is_divided_into_its_parts(shared, monkeypatch):
    means = fresh_means(shared, monkeypatch, "parts", 3)
    assert means["blind"] > 7.2
    assert means["clicked"] > 7.5


def test_a_moving_source_is_followed(shared, monkeypatch):
    assert fresh_means(shared, monkeypatch, "moving", 2)["drawn"] > 12.5


def test_the_installed_command_can_be_scored(shared, scorer):
    command = Path(sysconfig.get_path("scripts"), "unweave")
    project = min(shared.glob("cases/singing/*/named.unweave"))
    scores, _ = scorer.run_case(project, command, [])
    assert min(scores.values()) > 3

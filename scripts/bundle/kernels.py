"""Compile every kernel for the application, by using each part of the engine once.

python -m scripts.bundle.kernels FOLDER
"""

import os
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import unweave
from scripts.bundle.processor import use_portable_kernels
from unweave import pipeline
from unweave.audio.decode import decode
from unweave.runtime import run_to_end, shipped_path

_METHODS = ("auto", "gem", "projet", "fshmm", "convolutive")
_BOX = {"shape": "box", "time": [0.5, 1], "hz": [200, 900]}
_STROKE = {"shape": "brush", "points": [[0.5, 300], [1, 400]], "radius_s": 0.1, "radius_octaves": 1}
_SOURCES: list[list[dict[str, Any]]] = [
    [{"name": "a"}, {"name": "b"}],
    [{"name": "a", "position": {"pan": -0.5}}, {"name": "rest"}],
    [{"name": "a", "position": {"path": [[0, -0.5], [2, 0.5]]}}, {"name": "rest"}],
    [{"name": "a", "channel": 1}, {"name": "rest"}],
    [
        {"name": "a", "kind": "speech", "marks": [_STROKE, _BOX | {"firm": True}]},
        {"name": "b", "silent": [[0, 0.5]], "examples": [{"time": [1, 2]}]},
    ],
]
_MODELS = [
    {"spatial": {"type": "convolutive"}},
    {"excitation": {"W": {"size": 3}, "G": {"states": "s-hmm"}}},
]


def use_every_kernel() -> None:
    """Run the engine on one, two and three channels, as each has kernels of its own."""
    from unweave.events.notes.tunes import _warp
    from unweave.events.pitch.alignment import _best_path
    from unweave.runtime.kernels import load_numba

    load_numba()
    demo = shipped_path("demo") / "demo.flac"
    recording = decode(demo)
    rate = recording.sample_rate
    run_to_end(pipeline.warm_up(unweave.load(demo), recording, pipeline.Workspace()))
    _best_path(np.ones((4, 13), np.float32), np.ones((4, 13), np.float32))
    _warp(np.ones(2, int), np.ones(2, int), *np.ones((2, 4, 4), np.float32))
    for channels in ([0], [0, 1], [0, 1, 0]):
        samples = np.ascontiguousarray(recording.samples[: 2 * rate, channels])
        for method in _METHODS:
            if method != "projet" or len(channels) > 1:
                for sources in _SOURCES:
                    settings = {"method": method, "iterations": 2}
                    unweave.separate_samples(samples, rate, sources, settings=settings)
        for model in _MODELS:
            sources = [{"name": "a", "model": model}, {"name": "b"}]
            unweave.separate_samples(samples, rate, sources, settings={"iterations": 2})
    for options in (
        {"method": "fshmm", "fshmm": {"algorithm": "em"}},
        {"method": "projet", "projet": {"update": "cauchy"}},
        {"method": "projet", "projet": {"components": 2, "spread": "joint"}},
    ):
        samples = recording.samples[: 2 * rate]
        unweave.separate_samples(samples, rate, _SOURCES[0], settings=options | {"iterations": 2})


def main(target: Path) -> None:
    use_portable_kernels()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        os.environ["NUMBA_CACHE_DIR"] = os.environ["UNWEAVE_HOME"] = folder
        use_every_kernel()
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(Path(folder, "unweave"), target)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

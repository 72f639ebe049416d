"""What a neural first guess costs, and how far fixes on it carry.

UNWEAVE_SEPARATOR names the model. Its results are kept, so only the first run is slow.
"""

import importlib
import json
import os
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import unweave
from unweave.audio.recording import Recording
from unweave.pipeline import Workspace, separate_recording
from unweave.runtime.steps import run_to_end

CASES = Path(os.environ["UNWEAVE_SHARED"], "cases")
MODEL = os.environ["UNWEAVE_SEPARATOR"]
STRETCH_S = 15
FIXES = 8


def carried_over(case, listener):
    """Mean SDR outside the loudest stretch, before and after fixes inside it: by the model's
    kinds, and with the fixes."""
    mixture, rate = listener.mixture_of(case)
    sources = json.loads((case / "named.unweave").read_text())["sources"]
    truth = np.stack([listener.truth_of(case)[source["name"]] for source in sources])

    def separated(sources):
        result = unweave.separate_samples(mixture, rate, sources, settings={"first_guess": MODEL})
        return np.stack(list(result.stems.values()))

    length = STRETCH_S * rate
    start = max(
        range(0, len(mixture) - length, length),
        key=lambda start: np.square(truth[:, start : start + length]).sum(axis=(1, 2)).min(),
    )
    inside = slice(start, start + length)
    before = separated(sources)
    picture = listener.Picture(length, rate)
    spectra = (picture.of(truth[:, inside]), picture.of(before[:, inside]))
    for index, mark in listener.strokes(picture, *spectra, FIXES, np.random.default_rng(0)):
        mark |= {"time": [second + start / rate for second in mark["time"]], "firm": True}
        sources[index].setdefault("marks", []).append(mark)
    outside = np.r_[:start, inside.stop : len(mixture)]
    stems = (before, separated(sources))
    return [listener.mean_sdr(truth[:, outside], each[:, outside]) for each in stems]


def quick_take_s(project, recording):
    """The best of five, each after one more stroke."""
    workspace = Workspace()
    seconds = []
    for seed in range(6):
        edited = unweave.library.with_settings(project, seed=seed)
        began = time.perf_counter()
        run_to_end(separate_recording(edited, recording, workspace, focus=(0, STRETCH_S)))
        seconds.append(time.perf_counter() - began)
    return min(seconds[1:])


def costs(listener):
    case = CASES / "studio/hendrix"
    mixture, rate = listener.mixture_of(case)
    recording = Recording(mixture.astype(np.float32), rate)
    plain = unweave.load(case / "painted.unweave")
    guessed = unweave.library.with_settings(plain, first_guess=MODEL)
    with tempfile.TemporaryDirectory() as os.environ["UNWEAVE_HOME"]:
        print(f"A quick take without the model: {quick_take_s(plain, recording):.2f} s")
        began = time.perf_counter()
        run_to_end(separate_recording(guessed, recording))
        print(f"The first take with it, of {STRETCH_S} s: {time.perf_counter() - began:.1f} s")
        print(f"A quick take with it: {quick_take_s(guessed, recording):.2f} s")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


def main():
    warnings.simplefilter("ignore", unweave.UnweaveWarning)
    sys.path.insert(0, str(CASES))
    listener = importlib.import_module("correct")
    if sys.argv[1:] == ["costs"]:
        return costs(listener)
    for case in sorted((CASES / "songs").iterdir()):
        before, after = carried_over(case, listener)
        print(f"{case.name:16} elsewhere in the song: {before:.2f} dB, then {after:.2f}")


if __name__ == "__main__":
    main()

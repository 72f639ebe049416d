"""Hum It, by a hummer who is late, in another key, out of tune and unsteady."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import soundfile

import unweave
from tests.benchmarks.common import cases, line, table
from tests.humming import RATE, hummed
from tests.sounds import sdr
from unweave.formats.pitch_files import read_pitches

HUMMED_S = 8


def stem_of(case, samples, path):
    """The stem, and whether the tune was found."""
    soundfile.write(path, samples, RATE)
    source = {"name": "it", "reference": {"audio": str(path), "hummed": True}}
    sound = case.recording
    with warnings.catch_warnings(record=True, action="always") as caught:
        stems = unweave.separate_samples(sound.samples, sound.sample_rate, [source]).stems
    return stems["it"], not any("matches no part" in str(each.message) for each in caught)


def main(path):
    random = np.random.default_rng(0)
    heads = ("Tunes", "Found", "Their SDR", "The mixture's", "Least gain", "Wrong tunes taken")
    table("Recordings", *heads)
    for suite in ("ensemble", "singing"):
        rows, wrong, hums = [], [], []
        for case in cases(f"{suite}/pitch"):
            for source, true in zip(case.project.sources, case.truth, strict=True):
                if source.pitch:
                    start = random.uniform(0, max(case.recording.duration - HUMMED_S, 0))
                    curve = read_pitches(source.pitch.file)
                    hums.append((case, hummed(curve, (start, start + HUMMED_S), random)))
                    stem, is_found = stem_of(*hums[-1], path)
                    rows.append((is_found, sdr(true, stem), sdr(true, case.recording.samples)))
        for number, (case, _) in enumerate(hums):
            wrong.append(stem_of(case, hums[number - len(hums) // 2][1], path)[1])
        found = np.array([row[1:] for row in rows if row[0]])
        least = np.min(found[:, 0] - found[:, 1])
        line(f"`{suite}`", len(rows), len(found), *found.mean(axis=0), least, sum(wrong))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "humming.wav"))

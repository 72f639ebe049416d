"""`studio` with rough references: each true stem in mono, low-passed at 8 kHz, 40 ms late, with
its phase turned, and at a level of its own."""

import tempfile
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile
from msgspec.structs import replace

from tests.benchmarks.common import cases, line, table
from unweave.project.guides import Reference


def with_references(case, folder):
    rate, random, sources = case.recording.sample_rate, np.random.default_rng(0), []
    low_pass = scipy.signal.butter(10, 8000, fs=rate, output="sos")
    for source, stem in zip(case.project.sources, case.truth, strict=True):
        rough = scipy.signal.hilbert(scipy.signal.sosfilt(low_pass, stem.mean(axis=1))).imag
        path = folder / f"{case.name} {source.name}.wav"
        soundfile.write(
            path,
            np.pad(rough, (round(0.04 * rate), 0)) * 10 ** random.uniform(-1, 0.5),
            rate,
            "FLOAT",
        )
        sources.append(replace(source, kind="any", reference=Reference(path)))
    return replace(case.project, sources=tuple(sources))


def main():
    with tempfile.TemporaryDirectory() as folder:
        scores = [
            case.score(case.separate(with_references(case, Path(folder))))
            for case in cases("studio/named")
        ]
    table("Mean SDR", "Worst song", "Best song")
    line(np.mean(scores), min(scores), max(scores))


if __name__ == "__main__":
    main()

"""Fresh pannings of the true stems of other suites, on which no case was built."""

from pathlib import Path

import numpy as np
import scipy.signal
import soxr

from tests.benchmarks.common import Case, cases
from tests.sounds import placed
from unweave import Position, Project, Source
from unweave.audio.recording import Recording

DEGREES_APART = (10, 10, 20, 20, 30)
DELAY_STEPS = (0, 0, 1, 2, 5, 20)
"""In samples, from each source to the next."""
KINDS = ("bass", "drums", "voice", "any")
SECONDS = 10


def tracks_by_kind():
    """Excerpts of the mono stems of `studio` and `songs` in which they play, and their rate."""
    rate = 44100
    length = SECONDS * rate
    tracks = {kind: [] for kind in KINDS}
    for case in cases("studio/named") + cases("songs/named"):
        for source, stem in zip(case.project.sources, case.truth, strict=True):
            samples = soxr.resample(stem.mean(axis=1), case.recording.sample_rate, rate)
            for start in range(0, len(samples) - length, 4 * length):
                if (excerpt := samples[start : start + length]).std() > 0.5 * samples.std():
                    tracks[source.kind if source.kind in KINDS else "any"].append(excerpt)
    return tracks, rate


def track(kind, tracks, rate, random):
    """At an unequal level. Half of the basses have nothing above 200 Hz."""
    samples = tracks[kind][random.integers(len(tracks[kind]))]
    if kind == "bass" and random.random() < 0.5:
        samples = scipy.signal.sosfilt(scipy.signal.butter(8, 200, fs=rate, output="sos"), samples)
    level_db = random.normal(-33 if kind == "drums" else -26, 4)
    return samples * 10 ** (level_db / 20) / samples.std()


def panning(tracks, rate, random):
    """Four tracks in a random order, at even steps of angle and of delay. Half of the bands have
    no singer, but a second dense instrument."""
    kinds = random.permutation(["bass", "drums", "any", random.choice(["voice", "any"])]).tolist()
    degrees = random.choice(DEGREES_APART)
    delay_step = int(random.choice(DELAY_STEPS))
    truth = []
    sources = []
    for index, kind in enumerate(kinds):
        pan = float((index - 1.5) * degrees / 45)
        delay = (index - 1) * delay_step
        truth.append(placed(track(kind, tracks, rate, random), pan, delay))
        position = Position(pan, 1000 * delay / rate, locked=True)
        sources.append(Source(name=f"{kind} {index}", kind=kind, position=position))
    mixture = np.round(np.sum(truth, axis=0) * 2**15) / 2**15
    project = Project(audio=Path("panning.wav"), sources=tuple(sources))
    name = f"{degrees} degrees and {delay_step} samples apart"
    return Case(name, project, Recording(mixture, rate), np.stack(truth), blind=True)


def pannings(count=40, seed=0):
    tracks, rate = tracks_by_kind()
    return (panning(tracks, rate, np.random.default_rng([seed, n])) for n in range(count))

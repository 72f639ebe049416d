"""Small synthetic recordings whose stems are known."""

from functools import lru_cache

import numpy as np
import soundfile

from unweave import Position, Project, Source
from unweave.audio.recording import Recording
from unweave.pipeline.separation import separate_recording
from unweave.runtime.steps import run_to_end

RATE = 16000


def _made_once(make):
    """Nearly every test asks for the same few sounds. Each gets a copy of its own."""
    kept = lru_cache(32)(make)
    return lambda *arguments, **options: kept(*arguments, **options).copy()


@_made_once
def tune(seconds, low_hz, seed, rate=RATE, note_s=0.4, partials=8):
    random, time = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    note = (time / note_s).astype(int)
    hertz = low_hz * 2 ** (random.choice([0, 2, 4, 5, 7, 9], note[-1] + 1) / 12)
    phase, age = 2 * np.pi * np.cumsum(hertz[note]) / rate, time % note_s
    wave = sum(np.sin(h * phase) / h for h in range(1, partials + 1) if 1.7 * h * low_hz < rate / 2)
    return 0.15 * wave * np.exp(-2 * age) * np.minimum(1, np.minimum(age, note_s - age) * 80)


def hits(seconds, seed, rate=RATE, apart_s=0.5):
    time = np.arange(round(seconds * rate)) / rate
    noise = np.random.default_rng(seed).standard_normal(len(time))
    return 0.25 * noise * np.exp(-25 * ((time - 0.13) % apart_s))


def placed(mono, pan, delay=0, inverted=False):
    """``delay`` is in samples."""
    angle = (pan + 1) * np.pi / 4
    right = np.sin(angle) * np.roll(mono, delay) * (-1 if inverted else 1)
    return np.stack([np.cos(angle) * mono, right], axis=1).astype(np.float32)


def sdr(true, estimate):
    true = np.asarray(true, np.float64)
    return 10 * np.log10((np.sum(true**2) + 1e-300) / (np.sum((true - estimate) ** 2) + 1e-300))


def read(path):
    return soundfile.read(path, always_2d=True, dtype="float32")[0]


def separated(samples, sources, rate=RATE, **settings):
    """Run the engine on samples in memory."""
    from unweave.project.settings import Settings

    project = Project(audio="memory.wav", sources=tuple(sources), settings=Settings(**settings))
    return run_to_end(separate_recording(project, Recording(np.asarray(samples, np.float32), rate)))


def assert_adds_up(stems, samples):
    stems = np.asarray(stems)
    assert stems.dtype == np.float32
    assert stems.shape[1:] == samples.shape
    assert np.isfinite(stems).all()
    assert sdr(samples, stems.sum(axis=0, dtype=np.float64)) > 90 or not (
        samples.any() or stems.any()
    )


class Trio:
    """A low tune on the left, hits in the middle and a high tune on the right."""

    def __init__(self, folder=None, seconds=4, pans=(-0.6, 0.0, 0.6), delays=(0, 0, 0)):
        sounds = [tune(seconds, 110, 1), hits(seconds, 2), tune(seconds, 523, 3, note_s=0.3)]
        self.names = ["low", "hits", "high"]
        self.pans, self.folder = pans, folder
        self.stems = np.stack(list(map(placed, sounds, pans, delays)))
        self.samples = self.stems.sum(axis=0)
        self.recording = Recording(self.samples, RATE)
        self.sources = tuple(
            Source(name=name, position=Position(pan, 1000 * delay / RATE, locked=True))
            for name, pan, delay in zip(self.names, pans, delays, strict=True)
        )
        if folder:
            self.path = folder / "trio.wav"
            soundfile.write(self.path, self.samples, RATE, "FLOAT")
            self.project = Project(audio=self.path, sources=self.sources)

    def scores(self, estimates):
        return np.array([sdr(*pair) for pair in zip(self.stems, estimates, strict=True)])

"""A small stereo mixture, and a short run of each public fit on it."""

import numpy as np

import unweave
from tests.sounds import hits, placed, tune
from unweave import FshmmSource, GemSource, ProjetSource, VemSource

TRUTH = np.array([placed(tune(0.8, 220, 1), -0.6), placed(hits(0.8, 2), 0.6)])
MIXTURE = TRUTH.sum(axis=0)
FRAMES, BINS, _ = unweave.stft(MIXTURE).shape
COLUMNS = [placed(np.ones(1), pan).T for pan in (-0.6, 0.6)]
FITS = {
    "gem": (unweave.fit_gem, [GemSource(mixing=column) for column in COLUMNS]),
    "projet": (unweave.fit_projet, [ProjetSource()] * 2),
    "fshmm": (unweave.fit_fshmm, [FshmmSource(components=3), FshmmSource(markov=False)]),
    "vem": (unweave.fit_vem, [VemSource(filters=c.T, window_samples=256) for c in COLUMNS]),
}


def positive(*shape):
    return np.random.default_rng(sum(shape)).uniform(0.1, 1, shape).astype(np.float32)


def run(name, mixture=MIXTURE, sources=None, **options):
    fit, usual = FITS[name]
    steady = {"noise": 1e-3} if name == "gem" else {}
    return fit(mixture, sources or usual, **{"iterations": 6} | steady | options)

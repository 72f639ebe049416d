"""Ozerov, Févotte and Charbit 2009: a melody out of a mono mixture.

An S-HMM is trained on the instrument alone. Then it is held, and NMF learns the rest.
"""

import numpy as np

import unweave
from unweave import FshmmSource

RATE = 8000
time = np.arange(4 * RATE) / RATE
random = np.random.default_rng(0)


def melody() -> np.ndarray:
    hertz = random.permutation([220, 294, 370] * 4)[(3 * time).astype(int)]
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    return np.sum([np.sin(n * phase) / n for n in range(1, 9)], axis=0)


alone = melody() + 0.02 * random.normal(size=len(time))
training = unweave.fit_fshmm(alone, [FshmmSource(components=6)], iterations=30, window_samples=256)
[trained] = training.sources

truth = np.array([melody(), 1.5 * random.normal(size=len(time)) * np.exp(-6 * (time % 0.5))])
sources = [
    FshmmSource(W=trained.W, transitions=trained.transitions, fixed=["W", "transitions"]),
    FshmmSource(components=1, markov=False),
]
fit = unweave.fit_fshmm(truth.sum(axis=0), sources, iterations=30, window_samples=256)

sdr = 10 * np.log10(np.sum(truth**2, axis=1) / np.sum((fit.images - truth) ** 2, axis=1))
print("SDR in dB:", sdr.round(1))

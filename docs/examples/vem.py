"""Leglaive, Badeau and Richard 2017: three sources in a room that rings longer than the window.

The impulse responses are known. Each dry source starts from a rough guess, which holds half of
each of the others.
"""

import numpy as np

import unweave
from unweave import VemSource

RATE = 8000
TAPS = 800
time = np.arange(2 * RATE) / RATE
random = np.random.default_rng(0)


def tune(lowest_hz: float) -> np.ndarray:
    hertz = lowest_hz * 2 ** (random.integers(0, 5, 6) / 12)
    phase = 2 * np.pi * np.cumsum(hertz[(3 * time).astype(int)]) / RATE
    return np.sum([np.sin(n * phase) / n for n in range(1, 5)], axis=0)


dry = [tune(hertz) for hertz in (140, 330, 610)]
responses = 0.1 * random.normal(size=(3, TAPS, 2)) * np.exp(-5 * np.arange(TAPS) / TAPS)[:, None]
truth = np.array(
    [
        np.transpose([np.convolve(signal, taps)[: len(time)] for taps in response.T])
        for signal, response in zip(dry, responses, strict=True)
    ]
)
guesses = [(signal + np.sum(dry, axis=0)) / 2 for signal in dry]
sources = [
    VemSource(filters=response, signal=guess, components=4, window_samples=512, fixed=["filters"])
    for response, guess in zip(responses, guesses, strict=True)
]
fit = unweave.fit_vem(truth.sum(axis=0), sources, iterations=30)

errors = np.sum((fit.images - truth) ** 2, axis=(1, 2))
sdr = 10 * np.log10(np.sum(truth**2, axis=(1, 2)) / errors)
print("SDR in dB:", sdr.round(1), "noise:", fit.noise)

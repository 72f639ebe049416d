"""Ozerov, Vincent and Bimbot 2012: three sources in two channels, with prior information.

The bass has a fixed dictionary of harmonic spectra, and a known place. Of the others, only a rough
place is known, and their mixing is learned.
"""

import numpy as np

import unweave
from unweave import GemFactors, GemSource

RATE = 8000
time = np.arange(4 * RATE) / RATE
random = np.random.default_rng(0)


def tone(hertz: np.ndarray) -> np.ndarray:
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    return np.sum([np.sin(n * phase) / n for n in range(1, 7)], axis=0)


def direction(degrees: float) -> np.ndarray:
    return np.array([[np.cos(np.radians(degrees))], [np.sin(np.radians(degrees))]])


notes = [110, 147, 165]
bass = tone(random.choice(notes, 8)[(2 * time).astype(int)])
tune = tone(random.choice([392, 466, 523], 12)[(3 * time).astype(int)])
ticks = 2 * random.normal(size=len(time)) * np.exp(-30 * (time % 0.4))
truth = [x[:, None] * direction(angle).T for x, angle in ((bass, 15), (tune, 45), (ticks, 75))]

spectra = [unweave.stft(tone(np.full(RATE, hertz)), window_samples=512) for hertz in notes]
dictionary = np.stack([np.mean(np.abs(each) ** 2, axis=(0, 2)) for each in spectra], axis=1)
sources = [
    GemSource(
        excitation=GemFactors(W=dictionary, fixed=["W"]), mixing=direction(15), fixed=["mixing"]
    ),
    GemSource(excitation=GemFactors(components=4), mixing=direction(40)),
    GemSource(excitation=GemFactors(components=2), mixing=direction(80)),
]
fit = unweave.fit_gem(np.sum(truth, axis=0), sources, iterations=60, window_samples=512)

errors = np.sum((fit.images - truth) ** 2, axis=(1, 2))
sdr = 10 * np.log10(np.sum(np.square(truth), axis=(1, 2)) / errors)
print("SDR in dB:", sdr.round(1), "cost:", fit.costs[[0, -1]].round(2))

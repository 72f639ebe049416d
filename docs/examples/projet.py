"""FitzGerald, Liutkus and Badeau 2016: three panned sources, whose places are learned blind."""

import numpy as np

import unweave

RATE = 8000
time = np.arange(3 * RATE) / RATE
random = np.random.default_rng(0)
pans = [-0.8, 0, 0.8]


def tune(lowest_hz: float, pan: float) -> np.ndarray:
    hertz = lowest_hz * 2 ** (random.integers(0, 8, 12) / 12)
    phase = 2 * np.pi * np.cumsum(hertz[(4 * time).astype(int)]) / RATE
    angle = (pan + 1) * np.pi / 4
    mono = np.sum([np.sin(n * phase) / n for n in range(1, 5)], axis=0)
    return np.outer(mono, [np.cos(angle), np.sin(angle)])


truth = np.array([tune(hertz, pan) for hertz, pan in zip((130, 310, 570), pans, strict=True)])
locations = np.linspace(-1, 1, 31)
fit = unweave.fit_projet(
    truth.sum(axis=0), [unweave.ProjetSource()] * 3, locations=locations, window_samples=512
)

found = np.array([locations[np.argmax(np.asarray(source.spread))] for source in fit.sources])
errors = np.sum((fit.images[found.argsort()] - truth) ** 2, axis=(1, 2))
sdr = 10 * np.log10(np.sum(truth**2, axis=(1, 2)) / errors)
print("pans:", np.sort(found).round(2), "SDR in dB:", sdr.round(1))

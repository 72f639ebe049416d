"""Ozerov, Févotte and Vincent 2018: multichannel NMF with full-rank covariances, on an STFT.

The mixture is drawn from the model itself. A callback follows the separation as it improves.
"""

import numpy as np

import unweave
from unweave import GemFactors, GemSource

FRAMES, BINS = 200, 65
random = np.random.default_rng(0)
covariances = np.array(
    [[[1, 0.3], [0.3, 0.15]], [[0.5, 0.47], [0.47, 0.5]], [[0.15, 0.3], [0.3, 1]]]
)
power = random.gamma(0.3, size=(3, FRAMES, 2)) @ random.gamma(0.3, size=(3, 2, BINS))
white = random.normal(size=(3, FRAMES, BINS, 2, 2)) @ [1, 1j]
truth = np.einsum("jik,jnfk,jnf->jnfi", np.linalg.cholesky(covariances), white, np.sqrt(power))


def sdr_of(images: np.ndarray) -> np.ndarray:
    errors = np.sum(np.abs(images - truth) ** 2, axis=(1, 2, 3))
    return np.asarray(10 * np.log10(np.sum(np.abs(truth) ** 2, axis=(1, 2, 3)) / errors))


def report(iteration: unweave.Iteration[GemSource]) -> None:
    if iteration.number % 20 == 0:
        print(iteration.number, round(iteration.cost, 3), sdr_of(iteration.fit().images).round(1))


sources = [
    GemSource(excitation=GemFactors(components=2), covariance=each + 0.1 * np.eye(2))
    for each in covariances
]
fit = unweave.fit_gem(truth.sum(axis=0), sources, iterations=60, noise=1e-4, callback=report)
sdr = sdr_of(fit.images)

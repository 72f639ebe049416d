"""From fitted powers to source images (FitzGerald et al. 2016, eqs. 19 and 21)."""

import numpy as np

from unweave.arrays import Array
from unweave.methods.projet.layout import Projector
from unweave.methods.projet.updates import Rule, fit_free
from unweave.runtime.kernels import kernel
from unweave.spatial.analysis import band_covariance


def fit_frames(projector: Projector, rule: Rule, iterations: int, spectrum: Array) -> Array:
    """Free powers for any frames on their own. The projector must have a band for each bin."""
    peak = np.abs(spectrum.view(np.float32)).max() + np.float32(1e-30)
    observed = projector.observe(band_covariance(spectrum / peak, projector.bands))
    return fit_free(observed, projector.gains, rule, iterations)


def demix(projector: Projector, power: Array, spectrum: Array) -> Array:
    """``(sources, channels, bins, frames)`` from ``(bins, sources, frames)`` powers."""
    share = np.ascontiguousarray(power + np.float32(1e-30), np.float32)
    share /= share.sum(axis=1, keepdims=True)
    images = np.zeros((power.shape[1], *spectrum.shape), np.complex64)
    _demix(spectrum, share, projector.gains, projector.rows, projector.inverse, images)
    return images


@kernel
def _demix(
    spectrum: Array, share: Array, gains: Array, rows: Array, inverse: Array, images: Array
) -> None:
    sources, channels, bins, frames = images.shape
    projected, back = np.empty(frames, np.complex64), np.empty(frames, np.complex64)
    sigma = np.empty(frames, np.float32)
    for f in range(bins):
        for m in range(rows.shape[1]):
            for n in range(frames):
                projected[n], sigma[n] = 0, 1e-20
            for i in range(channels):
                x, entry = spectrum[i, f], rows[f, m, i]
                for n in range(frames):
                    projected[n] += entry * x[n]
            for j in range(sources):
                p, gain = share[f, j], gains[f, m, j]
                for n in range(frames):
                    sigma[n] += gain * p[n]
            for n in range(frames):
                sigma[n] = np.float32(1) / sigma[n]
            for i in range(channels):
                entry = inverse[f, i, m]
                for n in range(frames):
                    back[n] = entry * projected[n]
                for j in range(sources):
                    y, p, gain = images[j, i, f], share[f, j], gains[f, m, j]
                    for n in range(frames):
                        part = gain * p[n] * sigma[n]
                        y[n] += complex(part * back[n].real, part * back[n].imag)
        for i in range(channels):  # share out what the projections could not see
            x = spectrum[i, f]
            for n in range(frames):
                back[n] = x[n]
            for j in range(sources):
                y = images[j, i, f]
                for n in range(frames):
                    back[n] -= y[n]
            for j in range(sources):
                y, p = images[j, i, f], share[f, j]
                for n in range(frames):
                    y[n] += complex(p[n] * back[n].real, p[n] * back[n].imag)

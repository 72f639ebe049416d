"""Demixing: from fitted powers to source images (FitzGerald et al. 2016, eqs. 19 and 21)."""

import numpy as np

from unweave.arrays import Array
from unweave.methods.projet.layout import Projector
from unweave.methods.projet.updates import Rule, fit_free
from unweave.runtime.kernels import kernel
from unweave.spatial.analysis import band_covariance


def fit_frames(projector: Projector, rule: Rule, iterations: int, spectrum: Array) -> Array:
    """Free ``(bins, sources, frames)`` powers for a ``(channels, bins, frames)`` STFT.

    They are relative to the STFT's peak. The projector must have a band for each bin.
    """
    peak = np.abs(spectrum.view(np.float32)).max() + np.float32(1e-30)
    observed = projector.observe(band_covariance(spectrum / peak, projector.bands))
    return fit_free(observed, projector.gains, rule, iterations)


def demix(projector: Projector, power: Array, spectrum: Array) -> Array:
    """The ``(sources, channels, bins, frames)`` images, which add up to the mixture.

    ``power`` is ``(bins, sources, frames)``, and only its ratios between sources count.
    ``spectrum`` is the mixture's ``(channels, bins, frames)`` STFT.
    """
    share = np.ascontiguousarray(power + np.float32(1e-30), np.float32)
    share /= share.sum(axis=1, keepdims=True)
    images = np.zeros((power.shape[1], *spectrum.shape), np.complex64)
    _demix(spectrum, share, projector.gains, projector.rows, projector.inverse, images)
    return images


@kernel
def _demix(
    spectrum: Array, share: Array, gains: Array, rows: Array, inverse: Array, images: Array
) -> None:
    """Add each source's image to ``images``, one projection m at a time:

        c_m = sum_i rows[m, i] x_i                          eq. 14
        mask_jm = gains[m, j] P_j / sigma_m                 eq. 19
        y_ji = sum_m inverse[i, m] mask_jm c_m              eq. 21

    ``share`` is P, scaled to add up to one over the sources.
    """
    sources, channels, bins, frames = images.shape
    projected = np.empty(frames, np.complex64)
    restored = np.empty(frames, np.complex64)
    sigma = np.empty(frames, np.float32)
    inverse_sigma = np.empty(frames, np.float32)
    residual = np.empty(frames, np.complex64)
    for f in range(bins):
        for m in range(rows.shape[1]):
            for n in range(frames):
                projected[n] = 0
                sigma[n] = 1e-20
            for i in range(channels):
                x = spectrum[i, f]
                entry = rows[f, m, i]
                for n in range(frames):
                    projected[n] += entry * x[n]
            for j in range(sources):
                p = share[f, j]
                gain = gains[f, m, j]
                for n in range(frames):
                    sigma[n] += gain * p[n]
            for n in range(frames):
                inverse_sigma[n] = np.float32(1) / sigma[n]
            for i in range(channels):
                entry = inverse[f, i, m]
                for n in range(frames):
                    restored[n] = entry * projected[n]
                for j in range(sources):
                    y = images[j, i, f]
                    p = share[f, j]
                    gain = gains[f, m, j]
                    for n in range(frames):
                        mask = gain * p[n] * inverse_sigma[n]
                        y[n] += complex(mask * restored[n].real, mask * restored[n].imag)
        for i in range(channels):  # share out what the projections could not see
            x = spectrum[i, f]
            for n in range(frames):
                residual[n] = x[n]
            for j in range(sources):
                y = images[j, i, f]
                for n in range(frames):
                    residual[n] -= y[n]
            for j in range(sources):
                y = images[j, i, f]
                p = share[f, j]
                for n in range(frames):
                    y[n] += complex(p[n] * residual[n].real, p[n] * residual[n].imag)

"""Telling a sound from the programme by where it comes from, if there are several channels.

Each gets a full-rank covariance from the points that it has to itself, and the multichannel
Wiener filter (Ozerov et al. 2012, eq. 31) gives new powers; a few times over.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from unweave.arrays import TINY, Array, normalised, padded
from unweave.removal.masks import samples_of
from unweave.removal.spectra import bands_for, magnitudes
from unweave.removal.surroundings import Surroundings
from unweave.spatial.analysis import band_covariance
from unweave.spatial.hermitian import trace, unpack
from unweave.spatial.wiener import wiener

_WINDOW_S = 0.064
_MARGIN_S = 0.5
_ITERATIONS = 4
"""The number of iterations. More gain on some sounds, and lose up to 2 dB on others."""
_SHARE_EXPONENT = 8
_SMOOTHING_BANDS = 30
"""The bands on either side over which a covariance is averaged. At 6, it gained less."""
_DIFFUSE = (0.1, 0.0005)
"""The diffuse parts that are added to the unit covariances of the programme and of the sound."""


def by_direction(surroundings: Surroundings, taken: Array) -> Array:
    """A better estimate than the ``(frames, channels)`` samples that were ``taken``."""
    clip = surroundings.clip
    bands = bands_for(_WINDOW_S, clip.sample_rate)
    margin = round(_MARGIN_S * clip.sample_rate)
    length = len(taken) + 2 * margin
    heard = padded(clip.samples, surroundings.span.start - margin, length)
    peak = np.float32(np.abs(heard).max() + TINY)
    spectrum = bands.stft.analyse(heard / peak)
    sound = bands.stft.analyse(padded(taken, -margin, length) / peak)
    covariance = band_covariance(spectrum, bands)
    level = magnitudes(spectrum, bands) + 1e-9
    for _ in range(_ITERATIONS):
        shares = normalised(
            np.stack([magnitudes(each, bands) for each in (spectrum - sound, sound)])
        )
        spatial = [
            _mean_covariance(covariance, share**_SHARE_EXPONENT / level, diffuse)
            for share, diffuse in zip(shares, _DIFFUSE, strict=True)
        ]
        sound = wiener(spectrum, shares, np.array(spatial), bands)[1]
    return peak * samples_of(sound, bands.stft, slice(margin, margin + len(taken)))


def _mean_covariance(covariance: Array, weight: Array, diffuse: float) -> Array:
    """The ``(bands, I, I)`` mean of packed covariances under a ``(bands, frames)`` weight."""
    total = np.einsum("fpn,fn->fp", covariance, weight)
    total = unpack(gaussian_filter1d(total, _SMOOTHING_BANDS, axis=0))
    return total / (trace(total)[:, None, None] + TINY) + diffuse * np.eye(total.shape[-1])

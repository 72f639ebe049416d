"""The caller's mixture, as samples or as an STFT, and its images in the same form."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from unweave.arrays import TINY, Array
from unweave.errors import UnweaveError, UnweaveWarning
from unweave.fits.checks import check_count, checked_array
from unweave.fits.levels import check_level, level_of, rescaled
from unweave.transforms.bands import Bands, pooled
from unweave.transforms.stft import Stft

WINDOW_SAMPLES = 1024
_MOST_CHANNELS = 8
_SAMPLE_RATE = 1000
"""A nominal rate, as no fit needs the true one. At it, a delay in ms is one in samples."""
_RANDOM_RANGE = (0.1, 1)
"""The range of initial entries. It avoids zero, which multiplicative updates are slow to leave."""


def stft(samples: ArrayLike, *, window_samples: int = WINDOW_SAMPLES, overlap: int = 2) -> Array:
    """The complex ``(frames, bins, channels)`` STFT that the fits make of the same samples.

    Those are ``(samples, channels)`` or ``(samples,)``. The window is a sine at an ``overlap`` of
    two, and Hann at more.
    """
    checked = checked_samples("samples", samples)
    level = level_of(checked)
    return rescaled(_transform(window_samples, overlap).analyse(checked / level).T, level)


def checked_samples(name: str, samples: ArrayLike) -> Array:
    """Check the caller's samples, and give them as ``(samples, channels)``."""
    array = checked_array(name, samples, (None,), (None, None))
    if np.iscomplexobj(array):
        raise UnweaveError(f"{name} must be real samples")
    array = array.reshape(len(array), -1)
    _check_channels(array.shape[1])
    check_level(name, array)
    return array


def given_or_random(
    value: Array | None,
    shape: tuple[int | None, int | None],
    size: int,
    random: np.random.Generator,
) -> Array:
    """The caller's matrix, or a random one with ``size`` for None in its shape."""
    if value is not None:
        return value
    check_count("components", size)
    return random.uniform(*_RANDOM_RANGE, size=[length or size for length in shape])


def match_level(left: Array, right: Array, wanted: float, *, scales_left: bool) -> None:
    """Scale one of two matrices in place, so that their product has the ``wanted`` mean."""
    scaled = left if scales_left else right
    scaled *= wanted / (left.mean(axis=0) @ right.mean(axis=1) + TINY)


@dataclass(frozen=True, eq=False)
class Mixture:
    spectrum: Array
    """complex64 ``(channels, bins, frames)``, divided by ``level``."""
    level: float
    """The mixture's scale. The methods' floors suit a mean power near one."""
    bands: Bands
    """One band for each bin."""
    length: int | None
    """The length in samples, unless the caller gave an STFT."""
    has_channel_axis: bool

    @classmethod
    def of(cls, mixture: ArrayLike, window_samples: int, overlap: int) -> "Mixture":
        if np.iscomplexobj(mixture):
            array = checked_array("mixture", mixture, (None, None), (None, None, None))
            check_level("mixture", array)
            spectrum = np.atleast_3d(array).T
            _check_channels(len(spectrum))
            check_count("the number of bins", spectrum.shape[1], least=2)
            transform = Stft(2 * (spectrum.shape[1] - 1), 2, _SAMPLE_RATE)
            if window_samples not in (WINDOW_SAMPLES, transform.size):
                message = "window_samples is not used: the mixture is an STFT already"
                warnings.warn(message, UnweaveWarning, stacklevel=3)
            unit = 1.0
            length = None
        else:
            samples = checked_samples("mixture", mixture)
            transform = _transform(window_samples, overlap)
            unit = level_of(samples)
            spectrum = transform.analyse(samples / unit)
            length = len(samples)
        level = level_of(spectrum)
        scaled = np.ascontiguousarray(spectrum / level, np.complex64)
        has_channel_axis = np.ndim(mixture) == (2 if length else 3)
        return cls(scaled, unit * level, pooled(transform, 0), length, has_channel_axis)

    def images(self, spectra: Array) -> Array:
        """Convert images in the form of `spectrum` to ``(sources, *the caller's shape)``."""
        if self.length is None:
            images = spectra.transpose(0, 3, 2, 1)
        else:
            transform = self.bands.stft
            first = -transform.first_sample(0)
            images = transform.synthesise(spectra)[..., first : first + self.length].swapaxes(1, 2)
        shaped = np.ascontiguousarray(images if self.has_channel_axis else images[..., 0])
        return rescaled(shaped, self.level)


def _transform(window_samples: int, overlap: int) -> Stft:
    check_count("overlap", overlap, least=2)
    check_count("window_samples", window_samples, least=4)
    if window_samples % 2 or window_samples % overlap:
        raise UnweaveError("window_samples must be even, and a multiple of overlap")
    return Stft(window_samples, overlap, _SAMPLE_RATE)


def _check_channels(channels: int) -> None:
    if channels > _MOST_CHANNELS:
        raise UnweaveError(
            f"the last axis counts the channels, which may be {_MOST_CHANNELS} and not {channels}"
        )

"""What the methods see of a recording: its channel covariance in each band and frame."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isqrt

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.runtime.kernels import kernel
from unweave.runtime.steps import Steps, map_in_steps
from unweave.spatial.hermitian import trace, unpack
from unweave.transforms.bands import Bands
from unweave.transforms.filter_bank import FilterBank
from unweave.transforms.filtering import KnownSpectra

_SHARE_EXPONENT = 4
"""A high exponent, so that the points that a source has to itself decide its covariance."""
_DIFFUSE_SHARE = 1e-4
"""The share of the trace added in every direction, so that the covariance has an inverse."""
_LEAST_POWER = 1e-12
_LEAST_TOTAL_POWER = 1e-20
"""Floors for divisors in digital silence."""
_DIAGONAL_LOADING = np.float32(1 + 1e-6)
"""A factor without which rounding to float32 would leave a covariance of rank one indefinite."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """A recording's empirical covariances: the R_x,fn of Ozerov et al. 2012.

    They are packed as `unweave.spatial.hermitian` describes. I is the number of channels.
    """

    bands: Bands
    times: Array
    """The centre of each frame, in seconds of the whole recording."""
    covariance: Array
    """float32 ``(bands, channels ** 2, frames)``, packed, scaled to a mean power near one."""
    spectra: KnownSpectra = field(default_factory=dict)
    """The spectra that were analysed, if they were kept for a filter to use."""

    def size(self) -> int:
        """The size in bytes, with what is worked out on request."""
        return 2 * self.covariance.nbytes + sum(each.nbytes for each in self.spectra.values())

    @property
    def channels(self) -> int:
        return isqrt(self.covariance.shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        """``(bands, frames)``."""
        return len(self.bands), len(self.times)

    @cached_property
    def power(self) -> Array:
        """The ``(bands, frames)`` power, summed over the channels."""
        return np.asarray(self.covariance[:, _diagonal(self.channels)].sum(axis=1))

    def covariance_of(self, share: Array) -> Array:
        """``(bands, I, I)`` with unit trace: the covariance where a source's share is high.

        ``share`` is ``(bands, frames)``. Frames count by their amplitude rather than their power.
        """
        weight = share**_SHARE_EXPONENT / np.sqrt(self.power + _LEAST_POWER)
        total = unpack(np.einsum("fpn,fn->fp", self.covariance, weight))
        total += (_DIFFUSE_SHARE * trace(total) + TINY)[:, None, None] * np.eye(self.channels)
        unit: Array = total / trace(total)[:, None, None]
        return unit

    def during(self, frames: slice | Array) -> "Analysis":
        """The analysis of only these frames."""
        return Analysis(
            self.bands, self.times[frames], np.ascontiguousarray(self.covariance[..., frames])
        )

    def averaged(self, reach: int) -> "Analysis":
        """Average each frame's covariance by the `time_window` (eq. 33 over time)."""
        frames = len(self.times)
        edged = np.pad(self.covariance, ((0, 0), (0, 0), (reach, reach)), "edge")
        covariance = np.zeros_like(self.covariance)
        for shift, weight in enumerate(time_window(reach)):
            covariance += weight * edged[..., shift : shift + frames]
        return replace(self, covariance=covariance)

    def of_pair(self, pair: tuple[int, int]) -> "Analysis":
        """The stereo analysis of two channels, counted from zero, as left and right."""
        if self.channels == 2 and pair == (0, 1):
            return self
        size = self.channels
        left, right = pair
        low, high = sorted(pair)
        planes = [left * size + left, low * size + high, high * size + low, right * size + right]
        covariance = np.ascontiguousarray(self.covariance[:, planes])
        if left >= right:  # swapping the channels conjugates their product
            covariance[:, 2] *= -1
        return replace(self, covariance=covariance)


def analyse(
    recording: Recording, bands: Bands, frames: slice | None = None, *, keeps_spectra: bool = False
) -> Steps[Analysis]:
    """The `band_covariance` of a recording, in all of its STFT's frames or in these."""
    stft = bands.stft
    frames = frames or slice(0, stft.count(recording.frames))
    times = recording.times(stft.times(recording.frames)[frames])
    covariance = np.empty((len(bands), recording.channels**2, len(times)), np.float32)
    diagonal = _diagonal(recording.channels)
    covered = recording.samples[max(stft.first_sample(frames.start), 0) : frames.stop * stft.hop]
    peak = max(float(covered.max()), -float(covered.min()), TINY)
    spectra = {}

    def fill(block: slice) -> float:
        """Fill in a block's covariances, and return its total power."""
        spectrum = stft.analyse(recording.samples, block)
        if keeps_spectra:
            spectra[stft, block.start, block.stop] = spectrum
        # The squares of very quiet or loud samples would leave float32.
        block_covariance = band_covariance(spectrum * np.float32(1 / peak), bands)
        covariance[..., block.start - frames.start : block.stop - frames.start] = block_covariance
        return float(block_covariance[:, diagonal].sum(dtype=np.float64))

    powers = yield from map_in_steps(fill, stft.blocks(frames))
    return replace(_normalised_analysis(bands, times, covariance, sum(powers)), spectra=spectra)


def analyse_by_filters(recording: Recording, bank: FilterBank) -> Analysis:
    """Do as `analyse` does, from the outputs of a bank of filters in place of an STFT's bins."""
    peak = float(np.abs(recording.samples).max()) + TINY
    coefficients = bank.analyse(recording.samples * np.float32(1 / peak))
    covariance = band_covariance(coefficients, bank.grouping)
    covariance *= (bank.grouping.sizes / bank.bands.sizes)[:, None, None]  # the power of a bin
    times = recording.times(bank.bands.stft.times(recording.frames))
    diagonal = _diagonal(recording.channels)
    total = float(covariance[:, diagonal].sum(dtype=np.float64))
    return _normalised_analysis(bank.bands, times, covariance, total)


def time_window(reach: int) -> Array:
    """``(2 * reach + 1,)``: the squares of eq. 33's window over frames. They add up to one."""
    window = np.hanning(2 * reach + 3)[1:-1]
    return np.asarray(window / window.sum(), np.float32)


def _normalised_analysis(bands: Bands, times: Array, covariance: Array, total: float) -> Analysis:
    """An analysis of covariances, scaled in place. ``total`` is the sum of their traces."""
    covariance *= np.float32(len(bands) * len(times) / max(total, _LEAST_TOTAL_POWER))
    covariance[:, _diagonal(isqrt(covariance.shape[1]))] *= _DIAGONAL_LOADING
    return Analysis(bands, times, covariance)


def band_covariance(spectrum: Array, bands: Bands) -> Array:
    """Packed ``(bands, channels ** 2, frames)`` covariances of ``(channels, bins, frames)``.

    Ozerov et al. 2012, eq. 33: ``R_x,fn = sum_m omega_fn,m^2 x_m x_m^H``, where m is a bin and
    omega the window of band f. Here each band is also divided by its size.
    """
    channels, _, frames = spectrum.shape
    covariance = np.zeros((len(bands), channels**2, frames), np.float32)
    starts, bins, weights = bands.sparse_rows()
    _add_outer_products(spectrum, starts, bins, weights, bands.sizes, covariance)
    return covariance


def _diagonal(channels: int) -> slice:
    """The packed planes that hold each channel's power."""
    return slice(None, None, channels + 1)


@kernel
def _add_outer_products(
    spectrum: Array, starts: Array, bins: Array, weights: Array, sizes: Array, out: Array
) -> None:
    channels, _, frames = spectrum.shape
    for band in range(len(sizes)):
        for entry in range(starts[band], starts[band + 1]):
            weight = weights[entry] / sizes[band]
            for i in range(channels):
                for k in range(channels):
                    x = spectrum[i, bins[entry]]
                    y = spectrum[k, bins[entry]]
                    plane = out[band, i * channels + k]
                    if i <= k:  # the real part of x y*
                        for n in range(frames):
                            plane[n] += weight * (x[n].real * y[n].real + x[n].imag * y[n].imag)
                    else:  # the imaginary part of y x*
                        for n in range(frames):
                            plane[n] += weight * (y[n].imag * x[n].real - y[n].real * x[n].imag)

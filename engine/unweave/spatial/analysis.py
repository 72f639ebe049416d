"""What the methods see of a recording: its channel covariance in each band and frame."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import isqrt

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.runtime.kernels import kernel
from unweave.runtime.steps import Steps, map_in_steps
from unweave.spatial.hermitian import trace, unpack
from unweave.transforms.bands import Bands


@dataclass(frozen=True, eq=False)
class Analysis:
    bands: Bands
    times: Array
    """The centre of each frame, in seconds of the whole recording."""
    covariance: Array
    """float32 ``(bands, channels ** 2, frames)``, packed, scaled to a mean power near one."""

    @property
    def channels(self) -> int:
        return isqrt(self.covariance.shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.bands), len(self.times)

    @cached_property
    def power(self) -> Array:
        """``(bands, frames)``, summed over the channels."""
        return np.asarray(self.covariance[:, :: self.channels + 1].sum(axis=1))

    def covariance_of(self, share: Array) -> Array:
        """``(bands, I, I)`` with unit trace: the covariance where a source's share is high."""
        weight = share**4 / np.sqrt(self.power + 1e-12)
        total = unpack(np.einsum("fpn,fn->fp", self.covariance, weight))
        total += (1e-4 * trace(total) + TINY)[:, None, None] * np.eye(self.channels)
        unit: Array = total / trace(total)[:, None, None]
        return unit

    def of_pair(self, pair: tuple[int, int]) -> "Analysis":
        """The same for two channels, counted from zero."""
        if self.channels == 2 and pair == (0, 1):
            return self
        size, (left, right), (low, high) = self.channels, pair, sorted(pair)
        planes = [left * (size + 1), low * size + high, high * size + low, right * (size + 1)]
        covariance = np.ascontiguousarray(self.covariance[:, planes])
        covariance[:, 2] *= 1 if left < right else -1
        return replace(self, covariance=covariance)


def analyse(recording: Recording, bands: Bands, frames: slice | None = None) -> Steps[Analysis]:
    """Ozerov et al. 2012, eq. 33, with each band divided by its size."""
    stft, samples = bands.stft, recording.samples
    frames = frames or slice(0, stft.count(recording.frames))
    times = recording.times(stft.times(recording.frames)[frames])
    covariance = np.empty((len(bands), recording.channels**2, len(times)), np.float32)
    heard = samples[max(stft.first_sample(frames.start), 0) : frames.stop * stft.hop]
    peak = max(float(heard.max()), -float(heard.min()), TINY)

    def work(part: slice) -> float:
        spectrum = stft.analyse(samples, part)
        spectrum *= np.float32(1 / peak)  # squares of very quiet or loud samples leave float32
        block = band_covariance(spectrum, bands)
        covariance[..., part.start - frames.start : part.stop - frames.start] = block
        return float(block[:, :: recording.channels + 1].sum(dtype=np.float64))

    totals = yield from map_in_steps(work, stft.blocks(frames))
    covariance *= np.float32(len(bands) * len(times) / max(sum(totals), 1e-20))
    covariance[:, :: recording.channels + 1] *= np.float32(
        1 + 1e-6
    )  # or rounding makes it indefinite
    return Analysis(bands, times, covariance)


def band_covariance(spectrum: Array, bands: Bands) -> Array:
    """``(channels, bins, frames)`` complex to packed ``(bands, channels ** 2, frames)``."""
    channels, _, frames = spectrum.shape
    covariance = np.zeros((len(bands), channels**2, frames), np.float32)
    windows = bands.windows
    starts, bins = windows.indptr.astype(np.int64), windows.indices.astype(np.int64)
    _accumulate(spectrum, starts, bins, windows.data, bands.sizes, covariance)
    return covariance


@kernel
def _accumulate(
    spectrum: Array, starts: Array, bins: Array, shares: Array, sizes: Array, out: Array
) -> None:
    channels, _, frames = spectrum.shape
    for band in range(len(sizes)):
        for entry in range(starts[band], starts[band + 1]):
            share = shares[entry] / sizes[band]
            for i in range(channels):
                for k in range(channels):
                    x, y = spectrum[i, bins[entry]], spectrum[k, bins[entry]]
                    plane = out[band, i * channels + k]
                    if i <= k:
                        for n in range(frames):
                            plane[n] += share * (x[n].real * y[n].real + x[n].imag * y[n].imag)
                    else:
                        for n in range(frames):
                            plane[n] += share * (y[n].imag * x[n].real - y[n].real * x[n].imag)

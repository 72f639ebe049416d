"""Magnitude spectrograms on pooled bands, which is all that removal looks at."""

import numpy as np
import scipy.fft

from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.transforms.bands import Bands, pooled
from unweave.transforms.stft import Stft

_WIDTH_AT_ONE_SECOND = 0.0028
"""A band's width against its frequency, under a window this long. It grows as the square root of
a shorter one: to 0.9 % at 96 ms, which still parts the partials of a bell."""


def bands_for(window_s: float, sample_rate: int, *, overlap: int = 2) -> Bands:
    stft = Stft.lasting(window_s, sample_rate, overlap=overlap)
    return pooled(stft, _WIDTH_AT_ONE_SECOND / (stft.size / sample_rate) ** 0.5)


def magnitudes(spectrum: Array, bands: Bands) -> Array:
    """``(bands, frames)``: the root of the mean power of a ``(channels, bins, frames)``
    spectrum."""
    return np.sqrt(bands.average(_power(spectrum))).astype(np.float32)


def magnitudes_at(sound: Recording, bands: Bands, times: Array, *, pitch: float = 1.0) -> Array:
    """The `magnitudes` of frames that are centred on any seconds of the whole recording. Each band
    is read at ``pitch`` times its frequency."""
    stft = bands.stft
    starts = np.rint(times * sound.sample_rate).astype(int) - sound.start - stft.size // 2
    samples = padded(sound.samples, starts[0], starts[-1] - starts[0] + stft.size).T
    windows = np.lib.stride_tricks.sliding_window_view(samples, stft.size, axis=1)
    spectrum = scipy.fft.rfft(windows[:, starts - starts[0]] * stft.window)
    power = rows_at(_power(spectrum).T, np.arange(stft.bins) * pitch)
    return np.sqrt(bands.average(power)).astype(np.float32)


def rows_at(plane: Array, rows: Array) -> Array:
    """A plane's rows at fractional indices, interpolated. Beyond the last they are the last."""
    lower = np.clip(rows.astype(int), 0, len(plane) - 2)
    upper_share = np.clip(rows - lower, 0, 1).astype(np.float32)[:, None]
    return plane[lower] * (1 - upper_share) + plane[lower + 1] * upper_share


def _power(spectrum: Array) -> Array:
    """The mean over the channels, in float64, as the squares of very quiet or loud samples leave
    float32."""
    return np.square(np.abs(spectrum), dtype=np.float64).mean(axis=0)

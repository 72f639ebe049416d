"""The spectrogram that HT-Demucs takes and gives, where its export has left the transform out.

It has a periodic Hann window, four frames over each sample, orthonormal scaling and no Nyquist
bin. Frame ``n`` is centred on the middle of hop ``n``. Each channel is two planes, the real part
and then the imaginary one.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from unweave.arrays import Array

_OVERLAP = 4
_SQUARED_WINDOWS = 1.5
"""What the squares of Hann windows add up to at that overlap."""


def frame_count(length: int, bins: int) -> int:
    return -(-length // (2 * bins // _OVERLAP))


def planes_of(samples: Array, bins: int) -> Array:
    """The float32 ``(2 * channels, bins, frames)`` planes of ``(channels, length)`` samples."""
    size = 2 * bins
    hop = size // _OVERLAP
    margin = (size - hop) // 2
    mirrored = np.pad(samples, ((0, 0), (margin, margin + -samples.shape[1] % hop)), "reflect")
    frames = sliding_window_view(mirrored, size, axis=1)[:, ::hop] * _window(size)
    spectrum = scipy.fft.rfft(frames, norm="ortho")[..., :bins].swapaxes(1, 2)
    return np.stack([spectrum.real, spectrum.imag], axis=1).reshape(-1, *spectrum.shape[1:])


def samples_of(planes: Array, length: int) -> Array:
    """The ``(channels, length)`` samples of ``(2 * channels, bins, frames)`` planes.

    As in training, the frames beyond either end count as zero, so the outermost samples fade.
    """
    spectrum = (planes[0::2] + 1j * planes[1::2]).swapaxes(1, 2)
    channels, count, bins = spectrum.shape
    size = 2 * bins
    hop = size // _OVERLAP
    frames = scipy.fft.irfft(spectrum, size, norm="ortho") * (_window(size) / _SQUARED_WINDOWS)
    hops = np.zeros((channels, count + _OVERLAP - 1, hop), np.float32)
    for shift in range(_OVERLAP):
        hops[:, shift : shift + count] += frames[..., shift * hop : (shift + 1) * hop]
    margin = (size - hop) // 2
    return hops.reshape(channels, -1)[:, margin : margin + length]


def _window(size: int) -> Array:
    return (np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)

"""The centred STFT of models that take and give a spectrogram, as `torch.stft` makes it.

Each channel is two planes, the real part and then the imaginary one.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from unweave.arrays import Array
from unweave.separator.cards import Spectrogram


def shape_of(framing: Spectrogram, length: int) -> tuple[int, int]:
    """The bins and the frames of so many samples."""
    return framing.bins or framing.size // 2 + 1, (length + framing.padding) // framing.hop + 1


def planes_of(samples: Array, framing: Spectrogram) -> Array:
    """The float32 ``(2 * channels, bins, frames)`` planes of ``(channels, length)`` samples."""
    half = framing.size // 2
    padded = np.pad(
        np.pad(samples, ((0, 0), (0, framing.padding))), ((0, 0), (half, half)), "reflect"
    )
    frames = sliding_window_view(padded, framing.size, axis=1)[:, :: framing.hop]
    spectrum = scipy.fft.rfft(frames * _window(framing), norm=_norm(framing))
    spectrum[..., : framing.zeroed_bins] = 0
    spectrum = spectrum[..., : framing.bins].swapaxes(1, 2)
    return np.stack([spectrum.real, spectrum.imag], axis=1).reshape(-1, *spectrum.shape[1:])


def samples_of(planes: Array, framing: Spectrogram, length: int) -> Array:
    """The ``(channels, length)`` samples of ``(2 * channels, bins, frames)`` planes."""
    size, hop, window = framing.size, framing.hop, _window(framing)
    spectrum = (planes[0::2] + 1j * planes[1::2]).swapaxes(1, 2)
    frames = scipy.fft.irfft(spectrum, size, norm=_norm(framing)) * window
    samples = np.zeros((len(frames), frames.shape[1] * hop + size), np.float32)
    weights = np.zeros(samples.shape[1], np.float32)
    for number in range(frames.shape[1]):
        samples[:, number * hop : number * hop + size] += frames[:, number]
        weights[number * hop : number * hop + size] += window**2
    inside = slice(size // 2, size // 2 + length)
    return np.asarray(samples[:, inside] / np.maximum(weights[inside], 1e-8))


def _window(framing: Spectrogram) -> Array:
    hann = np.sin(np.pi * np.arange(framing.size) / framing.size) ** 2
    return (hann if framing.window == "hann" else np.ones(framing.size)).astype(np.float32)


def _norm(framing: Spectrogram) -> str:
    return "ortho" if framing.normalised else "backward"

"""A bank of band-pass filters, for the ERB representation (Ozerov et al. 2012, appendix A).

Bands pooled from an STFT all have its time resolution, and none is finer than a bin. Here each band
is a signal of its own, of any width, and only the window of eq. 33 ties it to the frames.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
import scipy.sparse

from unweave.arrays import Array
from unweave.transforms.bands import Bands

_LEAST_SAMPLES_IN_A_HOP = 2
"""The fewest samples of a band in a hop. With one, they could not follow the window."""


@dataclass(frozen=True, eq=False)
class _Channel:
    """One filter of the bank."""

    bins: slice
    """Where it passes anything, among the bins of the whole signal's Fourier transform."""
    response: Array
    """The filter's amplitude in its bins. The squares of all responses add up to one."""
    window: Array
    """``(overlap, samples in a hop)``: omega of eq. 33 in time. Its squares add up to one too."""


@dataclass(frozen=True, eq=False)
class FilterBank:
    """A filter for each of ``bands``, for signals of ``length`` samples. It is a tight frame.

    Its *coefficients* are ``(..., samples, frames)``: in each of the frames of ``bands.stft``, the
    windowed samples of the first band, then those of the second, and so on.
    """

    bands: Bands
    length: int

    @cached_property
    def grouping(self) -> Bands:
        """Which coefficients each band has, for code that works on the bins of bands."""
        edges = np.cumsum([0] + [channel.window.size for channel in self._channels])
        rows = (np.ones(edges[-1], np.float32), np.arange(edges[-1]), edges)
        return Bands(scipy.sparse.csr_array(rows), self.bands.stft)

    def analyse(self, samples: Array) -> Array:
        """The complex64 ``(channels, samples, frames)`` coefficients of ``(length, channels)``."""
        stft = self.bands.stft
        delayed = np.pad(samples.T, ((0, 0), (-stft.first_sample(0), 0)))
        spectrum = scipy.fft.rfft(delayed, self._hops * stft.hop, norm="ortho")
        rows = []
        for channel in self._channels:
            passed = spectrum[:, channel.bins] * channel.response
            signal = scipy.fft.ifft(passed, self._hops * channel.window.shape[1], norm="ortho")
            hops = signal.reshape(len(signal), self._hops, -1).swapaxes(1, 2)
            hops *= self._edge_gains(channel)
            for shift, window in enumerate(channel.window):
                rows.append(hops[..., shift : shift + self._frames] * window[:, None])
        return np.ascontiguousarray(np.concatenate(rows, axis=1), np.complex64)

    def synthesise(self, coefficients: Array) -> Array:
        """The ``(length, channels)`` samples of ``(channels, samples, frames)`` coefficients."""
        stft = self.bands.stft
        size = self._hops * stft.hop
        spectrum = np.zeros((len(coefficients), size // 2 + 1), np.complex64)
        first = 0
        for channel in self._channels:
            hops = np.zeros((len(spectrum), channel.window.shape[1], self._hops), np.complex64)
            for shift, window in enumerate(channel.window):
                rows = coefficients[:, first : first + len(window)]
                hops[..., shift : shift + self._frames] += rows * window[:, None]
                first += len(window)
            hops *= self._edge_gains(channel)
            passed = scipy.fft.fft(hops.swapaxes(1, 2).reshape(len(hops), -1), norm="ortho")
            spectrum[:, channel.bins] += passed[:, : len(channel.response)] * channel.response
        delay = -stft.first_sample(0)
        return scipy.fft.irfft(spectrum, size, norm="ortho")[:, delay : delay + self.length].T

    def _edge_gains(self, channel: _Channel) -> Array:
        """``(samples in a hop, hops)``: one, but for the ends, where fewer frames overlap. The
        filters ring on into them."""
        covered = np.zeros((channel.window.shape[1], self._hops))
        for shift, window in enumerate(channel.window):
            covered[:, shift : shift + self._frames] += window[:, None] ** 2
        return np.asarray(covered**-0.5, np.float32)

    @property
    def _frames(self) -> int:
        return self.bands.stft.count(self.length)

    @property
    def _hops(self) -> int:
        """How many hops the frames cover."""
        return self._frames + self.bands.stft.overlap - 1

    @cached_property
    def _channels(self) -> list[_Channel]:
        shapes = self.bands.resolved
        size = self._hops * self.bands.stft.hop
        in_stft_bins = np.arange(size // 2 + 1) * shapes.stft.size / size
        channels = []
        for weights in shapes.windows.toarray():
            passed = np.flatnonzero(weights)
            low, high = np.searchsorted(in_stft_bins, [passed[0] - 1, passed[-1] + 1])
            power = np.interp(in_stft_bins[low:high], np.arange(len(weights)), weights)
            in_a_hop = max(-(-(high - low) // self._hops), _LEAST_SAMPLES_IN_A_HOP)
            response = np.sqrt(power, dtype=np.float32)
            channels.append(_Channel(slice(low, high), response, self._window(in_a_hop)))
        return channels

    def _window(self, in_a_hop: int) -> Array:
        """The STFT's window at a band's own rate."""
        stft = self.bands.stft
        times = np.arange(stft.overlap * in_a_hop) * stft.hop / in_a_hop
        window = np.interp(times, np.arange(stft.size), stft.window).reshape(stft.overlap, -1)
        return np.asarray(window / np.linalg.norm(window, axis=0), np.float32)

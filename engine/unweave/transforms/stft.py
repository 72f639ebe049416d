"""The short-time Fourier transform, one block of frames at a time, with exact reconstruction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from unweave.arrays import Array, even_slices, paired_size

_FAST_SIZES = np.array([base << octave for base in (32, 48) for octave in range(13)])
"""Powers of two, and three times those: two sizes in each octave."""
_BLOCK_VALUES = 1 << 17
"""About how many values a block's spectrum has in each channel: one megabyte."""
_LEAST_BLOCK_FRAMES = 32
"""The fewest frames in a block, so that even under a long window the loops over them vectorise."""


@dataclass(frozen=True)
class Stft:
    """An STFT whose frame ``n`` covers ``size`` samples and ends at sample ``(n + 1) * hop``.

    Every sample of the signal therefore lies under exactly ``overlap`` frames.
    """

    size: int
    overlap: int
    sample_rate: int

    @classmethod
    def lasting(cls, window_s: float, sample_rate: int, *, overlap: int = 2) -> "Stft":
        """The transform whose window is nearest to ``window_s`` among the sizes that are fast."""
        log_distance = np.abs(np.log(_FAST_SIZES / (window_s * sample_rate)))
        return cls(int(_FAST_SIZES[log_distance.argmin()]), overlap, sample_rate)

    @property
    def hop(self) -> int:
        """The samples from one frame to the next."""
        return self.size // self.overlap

    @property
    def hop_s(self) -> float:
        """The seconds from one frame to the next."""
        return self.hop / self.sample_rate

    @property
    def bins(self) -> int:
        """The number of frequencies, from zero to Nyquist's."""
        return self.size // 2 + 1

    @cached_property
    def frequencies(self) -> Array:
        """The ``(bins,)`` frequencies in hertz."""
        return np.fft.rfftfreq(self.size, 1 / self.sample_rate)

    @cached_property
    def window(self) -> Array:
        """``(size,)``: a sine at half overlap, and Hann at more. Its squares add to a constant."""
        sine = np.sin(np.pi * (np.arange(self.size) + 0.5) / self.size)
        window: Array = (sine if self.overlap == 2 else sine**2).astype(np.float32)
        return window

    @cached_property
    def synthesis_window(self) -> Array:
        """The window, scaled so that its products with the analysis window add up to one."""
        overlapped = (self.window.reshape(self.overlap, -1) ** 2).sum(axis=0)
        window: Array = self.window / np.tile(overlapped, self.overlap)
        return window

    def count(self, length: int) -> int:
        """The number of frames of a signal of ``length`` samples."""
        hops = (length + self.hop - 1) // self.hop
        return hops + self.overlap - 1

    def times(self, length: int) -> Array:
        """The centre of each frame in seconds, for a signal of ``length`` samples."""
        return (np.arange(self.count(length)) + 1 - self.overlap / 2) * self.hop_s

    def covering(self, span: slice) -> slice:
        """The frames that touch a span of samples."""
        return slice(span.start // self.hop, self.count(span.stop))

    def blocks(self, frames: slice) -> list[slice]:
        """Cut frames into pieces whose spectra stay in the processor's cache."""
        count = frames.stop - frames.start
        most = max(_LEAST_BLOCK_FRAMES, _BLOCK_VALUES // self.bins)
        size = paired_size(count, most) if count > most else most
        return even_slices(count, size, start=frames.start)

    def first_sample(self, frame: int) -> int:
        """Where a frame starts. The first ``overlap - 1`` start before sample zero."""
        return (frame + 1) * self.hop - self.size

    def analyse(
        self, samples: Array, frames: slice | None = None, bins: Array | None = None
    ) -> Array:
        """The complex64 ``(channels, bins, frames)`` spectrum of ``(length, channels)`` samples.

        It has all frames and bins, or just these. Samples beyond either end count as zero.
        """
        frames = frames or slice(0, self.count(len(samples)))
        start = self.first_sample(frames.start)
        stop = frames.stop * self.hop
        piece = np.zeros((samples.shape[1], stop - start), np.float32)
        inside = samples[max(start, 0) : stop]
        padding = max(-start, 0)
        piece[:, padding : padding + len(inside)] = inside.T
        windows = sliding_window_view(piece, self.size, axis=1)[:, :: self.hop] * self.window
        spectra = scipy.fft.rfft(windows, overwrite_x=True)
        if bins is not None:
            spectra = spectra[..., bins]
        return np.ascontiguousarray(spectra.transpose(0, 2, 1))

    def inverse_frames(self, spectrum: Array) -> Array:
        """Invert ``(..., bins, frames)`` to ``(..., frames, size)``, before `synthesis_window`."""
        frames: Array = scipy.fft.irfft(spectrum.swapaxes(-1, -2), self.size)
        return frames

    def synthesise(self, spectrum: Array) -> Array:
        """Overlap-add ``(..., bins, frames)`` into ``(..., samples)``.

        The samples start at `first_sample` of the first frame. Blocks add up to the signal.
        """
        *leading_shape, _, frames = spectrum.shape
        windows = self.inverse_frames(spectrum)
        windows *= self.synthesis_window
        hops = windows.reshape(*leading_shape, frames, self.overlap, self.hop)
        signal = np.zeros((*leading_shape, frames + self.overlap - 1, self.hop), np.float32)
        for shift in range(self.overlap):
            signal[..., shift : shift + frames, :] += hops[..., shift, :]
        return signal.reshape(*leading_shape, -1)

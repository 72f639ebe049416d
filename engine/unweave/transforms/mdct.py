"""The orthogonal modified discrete cosine transform, with a sine window."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy.fft

from unweave.arrays import Array


@dataclass(frozen=True)
class Mdct:
    """Coefficients are ``(frames, bins)``. Frame ``n`` covers ``2 * bins`` samples from ``n
    * bins``.

    The atoms are those of Leglaive et al. 2017, eq. 3. They span every signal that is zero in its
    first and last ``bins`` samples.
    """

    bins: int

    @cached_property
    def window(self) -> Array:
        return np.sin(np.pi * (np.arange(2 * self.bins) + 0.5) / (2 * self.bins)).astype(np.float32)

    def count(self, length: int) -> int:
        """How many frames fit in ``length`` samples."""
        return length // self.bins - 1

    def analyse(self, signal: Array) -> Array:
        bins, half, frames, window = self.bins, self.bins // 2, self.count(len(signal)), self.window
        hops = signal[: (frames + 1) * bins].reshape(-1, bins)
        early, late = hops[:-1] * window[:bins], hops[1:] * window[bins:]
        folded = np.empty((frames, bins), signal.dtype)
        np.add(late[:, half - 1 :: -1], late[:, half:], out=folded[:, :half])
        np.negative(folded[:, :half], out=folded[:, :half])
        np.subtract(early[:, :half], early[:, : half - 1 : -1], out=folded[:, half:])
        return scipy.fft.dct(folded, 4, norm="ortho", overwrite_x=True)

    def synthesise(self, coefficients: Array, length: int) -> Array:
        """The adjoint of `analyse`, filled up with zeros to ``length``."""
        bins, half, window = self.bins, self.bins // 2, self.window
        folded = scipy.fft.dct(coefficients, 4, norm="ortho")
        signal = np.zeros(length, coefficients.dtype)
        hops = signal[: (len(folded) + 1) * bins].reshape(-1, bins)
        np.multiply(folded[:, half:], window[:half], out=hops[:-1, :half])
        np.multiply(folded[:, : half - 1 : -1], -window[half:bins], out=hops[:-1, half:])
        hops[1:, :half] -= folded[:, half - 1 :: -1] * window[bins : bins + half]
        hops[1:, half:] -= folded[:, :half] * window[bins + half :]
        return signal


@lru_cache(3)
def atom_autocorrelations(mdct: Mdct) -> Array:
    """``(bins, lags)``, the same in every frame."""
    bins, time = mdct.bins, np.arange(2 * mdct.bins)
    table = np.empty((bins, 2 * bins))
    for first in range(0, bins, 128):
        frequency = np.arange(first, min(first + 128, bins))[:, None] + 0.5
        atoms = (
            np.sqrt(2 / bins)
            * mdct.window
            * np.cos(np.pi / bins * (time + 0.5 + bins / 2) * frequency)
        )
        table[first : first + 128] = scipy.fft.irfft(np.abs(scipy.fft.rfft(atoms, 4 * bins)) ** 2)[
            :, : 2 * bins
        ]
    return table

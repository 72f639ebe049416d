"""The orthogonal modified discrete cosine transform, with a sine window."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy.fft

from unweave.arrays import Array

_ATOMS_AT_ONCE = 128
"""A bound on the memory that the atoms' spectra take."""


@dataclass(frozen=True)
class Mdct:
    """An MDCT whose frame ``n`` covers ``2 * bins`` samples, from sample ``n * bins`` on.

    The atoms are those of Leglaive et al. 2017, eq. 3. They span every signal that is zero in its
    first and last ``bins`` samples.
    """

    bins: int

    @cached_property
    def window(self) -> Array:
        """The ``(2 * bins,)`` sine window."""
        return np.sin(np.pi * (np.arange(2 * self.bins) + 0.5) / (2 * self.bins)).astype(np.float32)

    def count(self, length: int) -> int:
        """How many frames fit in ``length`` samples."""
        return length // self.bins - 1

    def analyse(self, signal: Array) -> Array:
        """The ``(frames, bins)`` coefficients of a ``(samples,)`` signal.

        Each windowed frame, with quarters a, b, c and d, is folded to ``(-c' - d, a - b')``, where
        a prime reverses time. The DCT-IV of that is the MDCT.
        """
        bins = self.bins
        half = bins // 2
        frames = self.count(len(signal))
        hops = signal[: (frames + 1) * bins].reshape(-1, bins)
        early = hops[:-1] * self.window[:bins]  # a and b
        late = hops[1:] * self.window[bins:]  # c and d
        folded = np.empty((frames, bins), signal.dtype)
        np.add(late[:, half - 1 :: -1], late[:, half:], out=folded[:, :half])
        np.negative(folded[:, :half], out=folded[:, :half])
        np.subtract(early[:, :half], early[:, : half - 1 : -1], out=folded[:, half:])
        return scipy.fft.dct(folded, type=4, norm="ortho", overwrite_x=True)

    def synthesise(self, coefficients: Array, length: int) -> Array:
        """The ``(length,)`` signal of ``(frames, bins)`` coefficients, filled up with zeros.

        This is the adjoint of `analyse`: it unfolds each frame to its four quarters, in order.
        """
        bins = self.bins
        half = bins // 2
        window = self.window
        folded = scipy.fft.dct(coefficients, type=4, norm="ortho")
        signal = np.zeros(length, coefficients.dtype)
        hops = signal[: (len(folded) + 1) * bins].reshape(-1, bins)
        np.multiply(folded[:, half:], window[:half], out=hops[:-1, :half])
        np.multiply(folded[:, : half - 1 : -1], -window[half:bins], out=hops[:-1, half:])
        hops[1:, :half] -= folded[:, half - 1 :: -1] * window[bins : bins + half]
        hops[1:, half:] -= folded[:, :half] * window[bins + half :]
        return signal


@dataclass(frozen=True)
class MdctSpan(Mdct):
    """An MDCT of only so many ``frames``, the first of which begins at sample ``start``."""

    start: int
    frames: int

    def analyse(self, signal: Array) -> Array:
        return super().analyse(signal[self.start :][: (self.frames + 1) * self.bins])

    def synthesise(self, coefficients: Array, length: int) -> Array:
        return np.pad(super().synthesise(coefficients, length - self.start), (self.start, 0))


@lru_cache(3)
def atom_autocorrelations(mdct: Mdct) -> Array:
    """``(bins, 2 * bins)``: each atom's autocorrelation from lag zero on, alike in all frames."""
    bins = mdct.bins
    time = np.arange(2 * bins)
    correlations = np.empty((bins, 2 * bins))
    for first in range(0, bins, _ATOMS_AT_ONCE):
        stop = min(first + _ATOMS_AT_ONCE, bins)
        frequency = np.arange(first, stop)[:, None] + 0.5
        cosines = np.cos(np.pi / bins * (time + 0.5 + bins / 2) * frequency)
        atoms = np.sqrt(2 / bins) * mdct.window * cosines  # eq. 3
        power = np.abs(scipy.fft.rfft(atoms, 4 * bins)) ** 2
        correlations[first:stop] = scipy.fft.irfft(power)[:, : 2 * bins]
    return correlations

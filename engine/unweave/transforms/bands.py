"""Bands that average neighbouring bins: the quadratic representations of Ozerov et al. 2012.

A fit on bands is several times faster than one on bins, and loses little, because the ear
and most instruments resolve high frequencies coarsely.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy.sparse

from unweave.arrays import Array
from unweave.transforms.stft import Stft


@dataclass(frozen=True, eq=False)
class Bands:
    windows: scipy.sparse.csr_array
    """``(bands, bins)``: the squared analysis windows of eq. 33. Each column sums to one."""
    stft: Stft

    def __len__(self) -> int:
        return int(self.windows.shape[0])

    @cached_property
    def sizes(self) -> Array:
        """How many bins each band stands for."""
        return np.asarray(self.windows.sum(axis=1), np.float32)

    @cached_property
    def frequencies(self) -> Array:
        """The centre of each band in hertz."""
        return self.average(self.stft.frequencies)

    @cached_property
    def edges(self) -> Array:
        """``bands + 1`` boundaries in hertz, halfway between the centres."""
        centres = self.frequencies
        return np.concatenate([[0.0], (centres[1:] + centres[:-1]) / 2, self.stft.frequencies[-1:]])

    @cached_property
    def _means(self) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array(self.windows.multiply(1 / self.sizes[:, None]))

    def average(self, values: Array) -> Array:
        """``(bins, ...)`` to ``(bands, ...)``."""
        means: Array = self._means @ values.reshape(len(values), -1)
        return means.reshape(len(self), *values.shape[1:])

    def expand(self, values: Array) -> Array:
        """``(bands, frames)`` to ``(bins, frames)``."""
        expanded: Array = self.windows.T @ values
        return expanded


@lru_cache(32)
def pooled(stft: Stft, width: float, *, max_hz: float = np.inf) -> Bands:
    """Disjoint bands about ``width`` times their frequency wide; zero gives one for each bin."""
    bins, most = stft.bins, max_hz / stft.frequencies[1]
    edges = [0]
    while edges[-1] < bins:
        edges.append(min(bins, edges[-1] + max(1, int(min(width * edges[-1] + 0.5, most)))))
    parts = (np.ones(bins, np.float32), np.arange(bins), np.array(edges))
    return Bands(scipy.sparse.csr_array(parts, shape=(len(edges) - 1, bins)), stft)


def erb_rate(frequencies: Array | float) -> Array:
    """Glasberg and Moore's scale, up to a factor."""
    return np.asarray(np.log1p(np.asarray(frequencies) / 228.8))


@lru_cache(32)
def erb(stft: Stft, count: int) -> Bands:
    """Overlapping triangles, evenly spaced on the ERB scale but never closer than the bins."""
    scale = erb_rate(stft.frequencies)
    steps = np.minimum(np.diff(scale) * (count - 1) / scale[-1], 1.0)
    place = np.concatenate([[0.0], np.cumsum(steps)])
    last = max(1, int(place[-1]))
    place *= last / place[-1]
    lower = np.minimum(place.astype(int), last - 1)
    upper_share = np.clip(place - lower, 0, 1)
    shares = np.concatenate([1 - upper_share, upper_share]).astype(np.float32)
    where = (np.concatenate([lower, lower + 1]), np.tile(np.arange(len(place)), 2))
    return Bands(scipy.sparse.csr_array((shares, where)), stft)

"""Bands that average neighbouring bins: the quadratic representations of Ozerov et al. 2012.

A fit on bands is several times faster than one on bins, and loses little, because the ear
and most instruments resolve high frequencies coarsely.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import scipy.sparse

from unweave.arrays import Array
from unweave.transforms.stft import Stft

_ERB_CORNER_HZ = 228.8
"""The ERB scale is about linear under this frequency, and logarithmic over it."""
_ROUNDING = 1e-6
"""The distance from a whole number of bands within which a sum of fractions counts as whole."""
_BINS_IN_A_BAND = 2
"""The least number of bins from one band's centre to the next that shows their shapes."""


@dataclass(frozen=True, eq=False)
class Bands:
    """A grouping of an STFT's bins into bands, which may overlap."""

    windows: scipy.sparse.csr_array
    """``(bands, bins)``: the squared analysis windows of eq. 33. Each column sums to one."""
    stft: Stft
    finer: "Bands | None" = None
    """A copy of the bands on closer bins, if some are narrower than those of ``stft``."""

    def __len__(self) -> int:
        return int(self.windows.shape[0])

    @property
    def resolved(self) -> "Bands":
        """The bands on bins that are close enough to show their shapes."""
        return self.finer or self

    @cached_property
    def sizes(self) -> Array:
        """``(bands,)``: how many bins each band stands for."""
        return np.asarray(self.windows.sum(axis=1), np.float32)

    @cached_property
    def frequencies(self) -> Array:
        """``(bands,)``: the centre of each band in hertz."""
        return self.resolved.average(self.resolved.stft.frequencies)

    @cached_property
    def edges(self) -> Array:
        """``bands + 1`` boundaries in hertz, halfway between the centres."""
        centres = self.frequencies
        between = (centres[1:] + centres[:-1]) / 2
        return np.concatenate([[0.0], between, self.stft.frequencies[-1:]])

    @cached_property
    def _averaging(self) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array(self.windows.multiply(1 / self.sizes[:, None]))

    @cached_property
    def _expanding(self) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array(self.windows.T)

    def average(self, values: Array) -> Array:
        """Each band's weighted mean: ``(bins, ...)`` to ``(bands, ...)``."""
        means: Array = self._averaging @ values.reshape(len(values), -1)
        return means.reshape(len(self), *values.shape[1:])

    def expand(self, values: Array) -> Array:
        """Each bin's blend of the bands that hold it: ``(bands, frames)`` to ``(bins, frames)``."""
        expanded: Array = self._expanding @ values
        return expanded

    def sparse_rows(self) -> tuple[Array, Array, Array]:
        """The windows as ``starts``, ``bins`` and ``weights``, for a kernel.

        Band ``f`` has the bins and weights from index ``starts[f]`` up to ``starts[f + 1]``.
        """
        starts = self.windows.indptr.astype(np.int64)
        bins = self.windows.indices.astype(np.int64)
        return starts, bins, self.windows.data


@lru_cache(32)
def pooled(stft: Stft, width: float, *, max_hz: float = np.inf, top_hz: float = np.inf) -> Bands:
    """Disjoint bands about ``width`` times their frequency wide; zero gives one for each bin.

    None is wider than ``max_hz``, unless a single bin is. All that begin above ``top_hz`` are one.
    """
    most_bins = max_hz / stft.frequencies[1]
    edges = [0]
    while edges[-1] < stft.bins:
        first = edges[-1]
        size = max(1, int(min(width * first + 0.5, most_bins)))
        is_top = stft.frequencies[first] > top_hz
        edges.append(stft.bins if is_top else min(first + size, stft.bins))
    weights = np.ones(stft.bins, np.float32)
    rows = (weights, np.arange(stft.bins), np.array(edges))
    return Bands(scipy.sparse.csr_array(rows, shape=(len(edges) - 1, stft.bins)), stft)


def erb_rate(frequencies: Array | float) -> Array:
    """Hertz on Glasberg and Moore's scale of equivalent rectangular bandwidths, up to a factor."""
    return np.asarray(np.log1p(np.asarray(frequencies) / _ERB_CORNER_HZ))


@lru_cache(32)
def erb(stft: Stft, count: int) -> Bands:
    """At most ``count`` overlapping triangles, even on the ERB scale but never closer than bins."""
    rate = erb_rate(stft.frequencies)
    bands_per_bin = np.minimum(np.diff(rate) * (count - 1) / rate[-1], 1.0)
    # Where each bin lies, counted in bands, and stretched so that the last ends on a whole one.
    coordinate = np.concatenate([[0.0], np.cumsum(bands_per_bin)])
    last_band = max(1, int(coordinate[-1] + _ROUNDING))
    coordinate *= last_band / coordinate[-1]
    return Bands(_triangles(coordinate, last_band), stft)


@lru_cache(32)
def erb_filters(stft: Stft, count: int) -> Bands:
    """``count`` triangles that are even on the ERB scale, however many of them share a low bin.

    Only a `FilterBank` can tell those apart in a signal.
    """
    closest_hz = _ERB_CORNER_HZ * float(erb_rate(stft.frequencies[-1])) / (count - 1)
    parts = int(np.ceil(_BINS_IN_A_BAND * stft.frequencies[1] / closest_hz))
    finer = erb(replace(stft, size=parts * stft.size), count)
    # Each finer bin is shared between the two of the STFT that it lies between.
    windows = finer.windows @ _triangles(np.arange(finer.stft.bins) / parts, stft.bins - 1).T
    windows = scipy.sparse.csr_array(windows.multiply(1 / windows.sum(axis=0)))
    return Bands(windows, stft, finer)


def _triangles(coordinate: Array, last: int) -> scipy.sparse.csr_array:
    """``(last + 1, points)``: each point's share of the two whole numbers around its coordinate."""
    lower = np.minimum(coordinate.astype(int), last - 1)
    upper_weight = np.clip(coordinate - lower, 0, 1)
    weights = np.concatenate([1 - upper_weight, upper_weight]).astype(np.float32)
    columns = np.tile(np.arange(len(coordinate)), 2)
    return scipy.sparse.csr_array((weights, (np.concatenate([lower, lower + 1]), columns)))

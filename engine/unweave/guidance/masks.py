"""Evidence: each source's likely share of every point."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array
from unweave.transforms.bands import Bands


@dataclass(frozen=True, eq=False)
class Masks:
    bands: Bands
    times: Array
    shares: Array
    """``(sources, bands, frames)``."""

    def on(self, bands: Bands, times: Array) -> Array:
        """The shares on another grid."""
        shares = self.shares
        if len(times) != len(self.times) or not np.allclose(times, self.times, 0, 1e-6):
            shares = _interpolated(shares, 2, self.times, times)
        if bands is not self.bands:
            shares = _interpolated(shares, 1, self.bands.frequencies, bands.frequencies)
        return np.ascontiguousarray(shares)


def _interpolated(values: Array, axis: int, known: Array, wanted: Array) -> Array:
    place = np.interp(wanted, known, np.arange(len(known)))
    lower = place.astype(int)
    upper_share = (place - lower).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1 - axis))
    below, above = (values.take(index, axis, mode="clip") for index in (lower, lower + 1))
    return below + upper_share * (above - below)

"""Soft masks: each source's likely share of every point of a spectrogram."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array
from unweave.transforms.bands import Bands


@dataclass(frozen=True, eq=False)
class Masks:
    bands: Bands
    times: Array
    """``(frames,)``: the centre of each, in seconds of the whole recording."""
    shares: Array
    """float32 ``(sources, bands, frames)``. Once they are finished, they add up to one."""
    confidence: float = 1.0
    """The masks' sharpness against the network's. A hint must be this much stronger to count."""

    def on(self, bands: Bands, times: Array) -> Array:
        """The shares, interpolated to another grid."""
        shares = self.shares
        if len(times) != len(self.times) or not np.allclose(times, self.times, rtol=0, atol=1e-6):
            shares = _interpolated(shares, self.times, times, axis=2)
        if bands is not self.bands:
            shares = _interpolated(shares, self.bands.frequencies, bands.frequencies, axis=1)
        return np.ascontiguousarray(shares)


def _interpolated(values: Array, given: Array, wanted: Array, *, axis: int) -> Array:
    """Interpolate linearly, from the ``given`` coordinates along an axis to the ``wanted`` ones."""
    place = np.interp(wanted, given, np.arange(len(given)))
    lower = place.astype(int)
    upper_weight = (place - lower).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1 - axis))
    below = values.take(lower, axis, mode="clip")
    above = values.take(lower + 1, axis, mode="clip")
    return below + upper_weight * (above - below)

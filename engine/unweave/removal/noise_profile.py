"""The spectrum of steady noise: learned where it is alone, or estimated under the programme."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array
from unweave.transforms.bands import Bands

_SMOOTHING_S = 0.25
_QUIET_QUANTILE = 0.1
"""The share of the time for which the programme is taken to rest in each band."""


@dataclass(frozen=True, eq=False)
class NoiseProfile:
    """The spectrum of a steady noise. Both arrays are ``(bands,)``."""

    magnitude: Array
    spread: Array | None = None
    """The standard deviation of the log magnitude, if the noise was heard alone."""

    @classmethod
    def learned(cls, alone: Array) -> "NoiseProfile":
        """Learn the profile from ``(bands, frames)`` magnitudes of the noise alone."""
        magnitude = np.sqrt(np.square(alone, dtype=np.float64).mean(axis=1))
        return cls(magnitude, np.log(alone / (magnitude[:, None] + TINY) + 1e-2).std(axis=1))

    @classmethod
    def estimated(cls, heard: Array, bands: Bands) -> "NoiseProfile":
        """Estimate each band's level in its quiet moments, from ``(bands, frames)`` magnitudes with
        the programme. Digital silence, as before a recording begins, does not count."""
        sounding = heard[:, heard.any(axis=0)] if heard.any() else heard
        frames = max(round(_SMOOTHING_S / bands.stft.hop_s), 1)
        power = uniform_filter1d(np.square(sounding, dtype=np.float64), frames, axis=1)
        return cls(np.sqrt(np.maximum(np.quantile(power, _QUIET_QUANTILE, axis=1), 0)))

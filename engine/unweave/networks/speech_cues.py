"""What the speech network is shown, in training as in the product.

The window lasts 40 ms at every sample rate, so the bins lie alike at all, and nothing is resampled.
"""

from functools import lru_cache

import numpy as np
import scipy.sparse

from unweave.arrays import TINY, Array
from unweave.transforms.bands import Bands
from unweave.transforms.stft import Stft

HOP_S = 0.01
BANDS = 256
CUES = 4
_OVERLAP = 4
_FIRST_BINS = np.concatenate([np.arange(160), np.arange(160, 320, 2), np.arange(320, 640, 20)])
"""Of each band. They are 25 Hz wide up to 4 kHz, 50 up to 8, and then 500. The last has no end."""
_FLOOR = 1e-7
"""The least power that is told apart from silence, against the mean."""


@lru_cache(8)
def speech_bands(sample_rate: int) -> Bands:
    """As many of the `BANDS` as lie under Nyquist's frequency."""
    stft = Stft(_OVERLAP * max(round(HOP_S * sample_rate), 1), _OVERLAP, sample_rate)
    edges = np.append(_FIRST_BINS[stft.bins > _FIRST_BINS], stft.bins)
    rows = (np.ones(stft.bins, np.float32), np.arange(stft.bins), edges)
    return Bands(scipy.sparse.csr_array(rows), stft)


def speech_cues(spectrum: Array, bands: Bands) -> Array:
    """``(frames, BANDS, CUES)`` for a ``(channels, bins, frames)`` spectrum.

    They are each point's level, that against its band's mean, and the cosine and sine of how far
    its phase has turned since the last frame, which is steady in a partial.
    """
    spectrum = spectrum / np.float32(np.abs(spectrum).max() + TINY)
    power = bands.average((spectrum.real**2 + spectrum.imag**2).sum(axis=0))
    products = (spectrum[..., 1:] * spectrum[..., :-1].conj()).sum(axis=0)
    turns = bands.average(products.view(np.float32)).view(np.complex64)
    floor = np.float32(_FLOOR * power.sum(axis=0).mean() / BANDS + TINY)
    turns *= (-1j) ** (_FIRST_BINS[: len(bands), None] % _OVERLAP)  # as at the first bin's centre
    turns /= np.abs(turns) + floor
    cues = np.zeros((CUES, BANDS, power.shape[1]), np.float32)
    level, contrast, cosine, sine = cues[:, : len(bands)]
    level[:] = np.log1p(power / floor) / 6
    contrast[:] = 2 * (level - level.mean(axis=1, keepdims=True))
    cosine[:, 1:], sine[:, 1:] = turns.real / 2, turns.imag / 2
    cues[0] -= 2
    return np.ascontiguousarray(cues.T)

"""What the speech network is shown, in training as in the product.

The window lasts 40 ms at every sample rate, so the bins lie alike at all, and nothing is resampled.
"""

from functools import lru_cache
from types import ModuleType

import numpy as np
import scipy.sparse

from unweave.arrays import TINY, Array
from unweave.networks.regression import Tensor
from unweave.transforms.bands import Bands
from unweave.transforms.stft import Stft

HOP_S = 0.01
BANDS = 256
CUES = 4
_OVERLAP = 4
_FIRST_BINS = np.concatenate([np.arange(160), np.arange(160, 320, 2), np.arange(320, 640, 20)])
"""Of each band. They are 25 Hz wide up to 4 kHz, 50 up to 8, and then 500. The last has no end."""
QUARTER_TURNS = ((-1j) ** (_FIRST_BINS[:, None] % _OVERLAP)).astype(np.complex64)
"""Take out of each band's turn that of a partial at the centre of its first bin."""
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
    cues = np.zeros((CUES, BANDS, power.shape[1]), np.float32)
    fill_cues(cues, power, turns * QUARTER_TURNS[: len(bands)])
    return np.ascontiguousarray(cues.T)


def fill_cues(cues: Tensor, power: Tensor, turns: Tensor, library: ModuleType = np) -> None:
    """Work out ``(CUES, BANDS, frames)`` that are zero so far, from the bands' means of the power
    and of the turns. Training calls it on tensors, with a batch as the axis before the bands."""
    total = power.sum(axis=(-2, -1), keepdims=True)
    floor = _FLOOR / BANDS / power.shape[-1] * total + TINY
    turns = turns / (abs(turns) + floor)
    level = library.log1p(power / floor) / 6
    heard = cues[..., : power.shape[-2], :]
    heard[0] = level
    heard[1] = 2 * (level - level.mean(axis=-1, keepdims=True))
    heard[2, ..., 1:] = turns.real / 2
    heard[3, ..., 1:] = turns.imag / 2
    cues[0] -= 2

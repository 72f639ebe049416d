"""How long a room rings, judged from the recording alone."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.runtime.steps import Steps
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

_EXCERPT_S = 30
_WINDOW_S = 0.024
"""A window that is short against a decay, which a long one would flatten."""
_BAND_WIDTH = 0.5
"""A band's width against its frequency. Wide bands average out the flutter of single bins."""
_LOW_HZ = 300
_HIGH_HZ = 5000
_POWER_FLOOR = 1e-9
"""The floor for digital silence: 90 dB under the mean."""

_DECAY_S = 0.1
"""The stretch over which each slope is fitted."""
_STEADY_CORRELATION = -0.9
"""The correlation of its level with time under which a decay is steady."""
_LOUD_PERCENTILE = 50
"""The percentile of its band above which a decay must start, so as not to be one of noise."""
_STEEP_PERCENTILE = 20
"""The slope that is taken for the room's. The very steepest are so by chance."""

_SHORTEST_S = 0.05
_LONGEST_S = 1.2


def reverberation_time(recording: Recording) -> Steps[float]:
    """The seconds in which the room's sound falls by 60 dB; the shortest, if nothing decays.

    No sound dies away faster than the room does, so the steepest steady decays give its time.
    """
    stft = Stft.lasting(_WINDOW_S, recording.sample_rate, overlap=4)
    bands = pooled(stft, _BAND_WIDTH)
    analysis = yield from analyse(recording.excerpt(_EXCERPT_S), bands)
    judged = (bands.frequencies > _LOW_HZ) & (bands.frequencies < _HIGH_HZ)
    level_db = 10 * np.log10(analysis.power[judged] + _POWER_FLOOR)
    slopes = _steady_decays(level_db, length=round(_DECAY_S / stft.hop_s))
    if not len(slopes):
        return _SHORTEST_S
    seconds = -60 * stft.hop_s / np.percentile(slopes, _STEEP_PERCENTILE)
    return float(np.clip(seconds, _SHORTEST_S, _LONGEST_S).round(2))


def _steady_decays(level_db: Array, length: int) -> Array:
    """The slopes, in dB a frame, of all steady decays of ``length`` in ``(bands, frames)``."""
    bands, frames = level_db.shape
    if not bands or frames < 2 * length:
        return np.zeros(0)
    stretches = sliding_window_view(level_db, length, axis=1)
    time = np.arange(length) - (length - 1) / 2
    slopes = stretches @ time / (time @ time)
    steady = slopes * time.std() < _STEADY_CORRELATION * stretches.std(axis=2)
    loud = stretches[..., 0] > np.percentile(level_db, _LOUD_PERCENTILE, axis=1)[:, None]
    return slopes[steady & loud]

"""How long a room rings, judged from the recording alone."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unweave.audio.recording import Recording
from unweave.runtime.steps import Steps
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

_SLOPE_S = 0.1
_LIMITS_S = (0.05, 1.2)


def reverberation_time(recording: Recording) -> Steps[float]:
    """No sound dies away faster than the room does, so the steepest steady decays give its time."""
    bands = pooled(Stft.lasting(0.024, recording.sample_rate, overlap=4), 0.5)
    power = (yield from analyse(recording.excerpt(30), bands)).power
    level = 10 * np.log10(power[(bands.frequencies > 300) & (bands.frequencies < 5000)] + 1e-9)
    length = round(_SLOPE_S / bands.stft.hop_s)
    if level.shape[1] < 2 * length or not len(level):
        return _LIMITS_S[0]
    windows, time = sliding_window_view(level, length, axis=1), np.arange(length) - (length - 1) / 2
    slopes = windows @ time / (time @ time)
    straight = slopes * time.std() < -0.9 * windows.std(axis=2)
    loud = windows[..., 0] > np.percentile(level, 50, axis=1)[:, None]
    falling = slopes[straight & loud]
    if not len(falling):
        return _LIMITS_S[0]
    return float(np.clip(-60 * bands.stft.hop_s / np.percentile(falling, 20), *_LIMITS_S).round(2))

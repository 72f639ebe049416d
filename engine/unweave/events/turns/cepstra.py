"""What a voice is like in each frame of a recording, whatever its level."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.runtime.steps import Steps, map_in_steps
from unweave.transforms.bands import erb_rate
from unweave.transforms.stft import Stft

_WINDOW_S = 0.04
_FILTERS = 48
_HZ = (60, 7600)
_COEFFICIENTS = 22
_NEAR_S = 0.5
_BELOW_NEAR_DB = 30
_BELOW_LOUD_DB = 40
_ABOVE_FLOOR_DB = 6
"""A frame is speech if it is within so much of the loudest near it and of the recording's loud
frames, and so far above its quiet ones."""


@dataclass(frozen=True, eq=False)
class Cepstra:
    stft: Stft
    times: Array
    values: Array
    """``(frames, coefficients)``."""
    is_speech: Array

    def size(self) -> int:
        """In bytes."""
        return self.values.nbytes + self.times.nbytes


def cepstra_of(recording: Recording) -> Steps[Cepstra]:
    stft = Stft.lasting(_WINDOW_S, recording.sample_rate)
    low, high = erb_rate(np.minimum(_HZ, 0.475 * recording.sample_rate))
    place = (erb_rate(stft.frequencies) - low) / (high - low + TINY) * (_FILTERS + 1) - 1
    filters = np.maximum(1 - np.abs(place - np.arange(_FILTERS)[:, None]), 0)

    def power_in(frames: slice) -> Array:
        spectrum = stft.analyse(recording.samples, frames)
        return np.asarray(filters @ np.square(np.abs(spectrum), dtype=np.float64).sum(axis=0))

    blocks = stft.blocks(slice(0, stft.count(recording.frames)))
    power = np.concatenate((yield from map_in_steps(power_in, blocks)), axis=1)
    power /= power.mean() + 1e-300
    values = scipy.fft.dct(np.log(power.T + 1e-7, dtype=np.float32), norm="ortho")
    is_speech = _is_speech(10 * np.log10(power.mean(axis=0) + 1e-12), stft.hop_s)
    times = recording.times(stft.times(recording.frames))
    return Cepstra(stft, times, values[:, 1 : _COEFFICIENTS + 1].copy(), is_speech)


def _is_speech(level_db: Array, hop_s: float) -> Array:
    quiet, loud = np.percentile(level_db, (3, 95))
    near = maximum_filter1d(level_db, 2 * round(_NEAR_S / hop_s) + 1)
    least = max(loud - _BELOW_LOUD_DB, min(quiet + _ABOVE_FLOOR_DB, loud - 1), -100)
    return np.asarray(level_db > np.maximum(near - _BELOW_NEAR_DB, least))

"""A short stretch of a recording's spectrogram, in decibels."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.transforms.bands import Bands

_FLOOR = np.float32(1e-12)
"""The floor of the power, against that of full scale: 120 dB down."""


@dataclass(frozen=True, eq=False)
class Picture:
    times: Array
    """``(frames,)`` seconds."""
    level: Array
    """``(bands, frames)`` decibels of all channels together."""

    @classmethod
    def around(cls, recording: Recording, bands: Bands, time: float, reach_s: float) -> "Picture":
        stft = bands.stft
        inside = time - recording.start / recording.sample_rate
        frames = stft.covering(recording.span((inside - reach_s, inside + reach_s)))
        spectrum = stft.analyse(recording.samples, frames) / np.float32(stft.size)
        power = bands.average((spectrum.real**2 + spectrum.imag**2).sum(axis=0))
        first_s = (stft.first_sample(frames.start) + stft.size / 2) / stft.sample_rate
        times = first_s + stft.hop_s * np.arange(power.shape[1])
        return cls(recording.times(times), 10 * np.log10(power + _FLOOR))

    def frame_at(self, time: float) -> int:
        return int(np.abs(self.times - time).argmin())

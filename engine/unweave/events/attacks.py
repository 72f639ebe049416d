"""Lining one sound up with another by their attacks, whatever their timbres."""

import numpy as np
import scipy.fft

from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import Bands, pooled
from unweave.transforms.stft import Stft

MOST_OFFSET_S = 1.0
_PROBE_S = 20.0
_PROBES = 6
"""How many of a reference's loudest stretches give the offset, so a long one costs no more."""


def find_offset(sound: Recording, recording: Recording) -> Steps[float]:
    """How late a sound is, in seconds: the lag at which its attacks best meet the recording's."""
    bands = pooled(Stft.lasting(0.023, recording.sample_rate, overlap=4), 0.1)
    length = round(_PROBE_S * recording.sample_rate)
    most_lag = round(MOST_OFFSET_S / bands.stft.hop_s)
    lags = np.arange(-most_lag, most_lag + 1)

    def loudness(start: int) -> float:
        return np.abs(sound.samples[start : start + length : 97]).mean()

    starts = range(0, min(sound.frames, recording.frames), length)
    correlation = np.zeros(len(lags))
    for start in sorted(starts, key=lambda start: -loudness(start))[:_PROBES]:
        count = min(length, recording.frames - start)
        ours = yield from _attacks(sound, start, count, bands)
        theirs = yield from _attacks(recording, start, count, bands)
        size = scipy.fft.next_fast_len(ours.shape[1] + 2 + 2 * most_lag, real=True)
        cross_spectrum = scipy.fft.rfft(ours, size) * scipy.fft.rfft(theirs, size).conj()
        correlation += scipy.fft.irfft(cross_spectrum.sum(axis=0), size)[lags]
    return float(lags[correlation.argmax()] * bands.stft.hop_s) if correlation.max() > 0 else 0.0


def _attacks(sound: Recording, start: int, count: int, bands: Bands) -> Steps[Array]:
    """``(bands, frames - 2)``: the change of a compressed level, over two frames."""
    piece = Recording(padded(sound.samples, start, count), sound.sample_rate)
    level = (yield from unmeasured(analyse(piece, bands))).power ** 0.25
    return level[:, 2:] - level[:, :-2]

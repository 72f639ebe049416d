"""Whether a recording was raised from a lower rate, as telephone calls in a video are."""

import numpy as np
import scipy.fft

from unweave.arrays import Array, even_slices
from unweave.audio.recording import Recording
from unweave.runtime.steps import Steps, map_in_steps

_LOW_RATES = (8000, 11025, 16000, 22050)
_MOST_RATIO = 0.75
"""The highest share of the recording's rate that is worth going down to."""
_PASSBAND = (0.65, 0.85)
"""Where the top of a rate's sound was, even by telephone, as shares of its Nyquist frequency."""
_STOPBAND = 1.03
_MOST_STOPBAND_POWER = 10 ** (-35 / 10)
"""The most power of a higher band, against the passband's. No natural sound falls so steeply."""
_FRAME_S = 0.032
_PIECE_S = 4
_KAISER_BETA = 12


def original_rate(recording: Recording) -> Steps[int]:
    """The lowest usual rate that holds all of the sound, if its spectrum ends there in a cliff.
    Otherwise the recording's own."""
    rates = [rate for rate in _LOW_RATES if rate <= _MOST_RATIO * recording.sample_rate]
    size = scipy.fft.next_fast_len(round(_FRAME_S * recording.sample_rate), real=True)
    hertz = np.fft.rfftfreq(size, 1 / recording.sample_rate)
    everywhere = even_slices(recording.frames, _PIECE_S * recording.sample_rate)
    for spans in (everywhere[:: len(everywhere) // 3 + 1], everywhere):  # most fail on a few
        if rates:
            spectra = yield from map_in_steps(lambda at: _power(recording.samples[at], size), spans)
            rates = [rate for rate in rates if _ends_at(rate / 2, np.max(spectra, axis=0), hertz)]
    return rates[0] if rates else recording.sample_rate


def _power(samples: Array, size: int) -> Array:
    """The ``(bins,)`` mean spectrum, through a window that leaks next to nothing."""
    count = len(samples) // size
    frames = samples[: count * size].T.reshape(samples.shape[1], count, size)
    spectra = scipy.fft.rfft(frames * np.kaiser(size, _KAISER_BETA))
    return np.asarray(np.square(np.abs(spectra)).sum(axis=(0, 1)) / max(count, 1))


def _ends_at(nyquist_hz: float, power: Array, hertz: Array) -> bool:
    low, high = np.multiply(_PASSBAND, nyquist_hz)
    passed = power[(hertz > low) & (hertz < high)].mean()
    return bool(power[hertz > _STOPBAND * nyquist_hz].max() < _MOST_STOPBAND_POWER * passed)

"""Only what lies in a rectangle of the spectrogram, filtered as it plays."""

import numpy as np

from unweave.arrays import Array
from unweave_app.document.viewport import Region
from unweave_app.playback.mixer import Sound

_HALF_FILTER_S = 0.03
"""A longer filter has steeper edges in frequency, and smears more in time."""
_RAMP_S = 0.005
"""Of the fade at each end of the region, so that it does not click."""


def filter_to_region(sound: Sound, region: Region, sample_rate: int) -> Sound:
    """``sound`` band-passed to the region's frequencies, and silent outside its time."""
    half = round(_HALF_FILTER_S * sample_rate)
    taps = _band_pass(region.hz, half, sample_rate)
    start_s, stop_s = region.time

    def read(start: int, count: int) -> Array:
        with_margins = count + 2 * half
        fft_size = 1 << with_margins.bit_length()
        spectrum = np.fft.rfft(sound(start - half, with_margins), fft_size, axis=0)
        response = np.fft.rfft(taps, fft_size)[:, None]
        filtered = np.fft.irfft(spectrum * response, fft_size, axis=0)[2 * half : with_margins]
        time = (start + np.arange(count)) / sample_rate
        gate = np.clip(np.minimum(time - start_s, stop_s - time) / _RAMP_S, 0, 1)
        return (filtered * gate[:, None]).astype(np.float32)

    return read


def _band_pass(hz: tuple[float, float], half: int, sample_rate: int) -> Array:
    """The ``2 * half + 1`` taps of a linear-phase filter: the difference of two windowed sincs."""
    lags = np.arange(-half, half + 1)
    low, high = np.minimum(2 * np.array(hz) / sample_rate, 1)  # in units of the Nyquist frequency
    return (high * np.sinc(high * lags) - low * np.sinc(low * lags)) * np.blackman(len(lags))

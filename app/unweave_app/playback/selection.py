"""Only what lies in a rectangle of the spectrogram, filtered as it plays."""

import numpy as np

from unweave.arrays import Array
from unweave_app.document.viewport import Region
from unweave_app.playback.mixer import Sound

_HALF_FILTER_S, _RAMP_S = 0.03, 0.005


def only(sound: Sound, region: Region, sample_rate: int) -> Sound:
    half = round(_HALF_FILTER_S * sample_rate)
    lags, (low, high) = (
        np.arange(-half, half + 1),
        np.minimum(2 * np.array(region.hz) / sample_rate, 1),
    )
    taps = (high * np.sinc(high * lags) - low * np.sinc(low * lags)) * np.blackman(len(lags))

    def read(start: int, count: int) -> Array:
        size = 1 << (count + 2 * half).bit_length()
        spectrum = np.fft.rfft(sound(start - half, count + 2 * half), size, axis=0)
        passed = np.fft.irfft(spectrum * np.fft.rfft(taps, size)[:, None], size, axis=0)
        time = (start + np.arange(count)) / sample_rate
        gate = np.clip(np.minimum(time - region.time[0], region.time[1] - time) / _RAMP_S, 0, 1)
        return (passed[2 * half :][:count] * gate[:, None]).astype(np.float32)

    return read

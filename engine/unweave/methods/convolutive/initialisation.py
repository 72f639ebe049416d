"""The time-domain model's initialisation from rough stems: a dry source and a filter for each."""

import numpy as np
import scipy.fft

from unweave.arrays import TINY, Array
from unweave.methods.convolutive.filters import improved_filters
from unweave.methods.convolutive.mixer import Mixer
from unweave.transforms.stft import Stft

_PREDICTION_WINDOW_S = 0.032
_PREDICTION_DELAY = 2
"""The delay in frames: the least that shares no samples with the frame that is predicted."""
_PREDICTED_DECAY = 0.5
"""The predictor spans this share of the reverberation time: the first 30 dB of the decay."""
_MOST_PREDICTION_TAPS = 16
"""The predictor's most frames. The work grows with its square."""
_FRAMES_FOR_A_COEFFICIENT = 8
"""The least frames for a coefficient. With too few, the predictor would fit the source itself."""
_PREDICTION_ROUNDS = 2
_POWER_FLOOR = 1e-3
"""A floor, against the bin's mean power, so that near-silent frames do not take all the weight."""
_PREDICTION_RIDGE = 1e-3
"""A ridge, against the diagonal's mean. Channels that are alike would make the system singular."""
_LEAST = 1e-12
_BINS_AT_ONCE = 32
"""A bound on the memory that the delayed copies take."""

_FILTER_RIDGE = 1e-5
"""A ridge, against the source's energy, to keep the filter small where the source has no power."""
_FILTER_STEPS = 30
_DECONVOLUTION_RIDGE = 0.03
"""A ridge, against the filters' mean power gain, that limits the boost in their notches."""


def dereverberated(image: Array, sample_rate: int, reverb_s: float) -> Array:
    """``(samples,)``: the loudest channel of a ``(samples, channels)`` image, dereverberated.

    This is weighted prediction error: what the past of all channels predicts is taken away.
    """
    stft = Stft.lasting(_PREDICTION_WINDOW_S, sample_rate, overlap=2)
    spectrum = stft.analyse(image)
    channels, _, frames = spectrum.shape
    loudest = spectrum[int(np.square(image).sum(axis=0).argmax())]
    taps = min(
        int(_PREDICTED_DECAY * reverb_s / stft.hop_s),
        _MOST_PREDICTION_TAPS,
        frames // (_FRAMES_FOR_A_COEFFICIENT * channels),
    )
    dry = loudest.copy()
    if taps > 0:
        for first in range(0, stft.bins, _BINS_AT_ONCE):
            bins = slice(first, first + _BINS_AT_ONCE)
            past = _past_frames(spectrum[:, bins], taps)
            for _ in range(_PREDICTION_ROUNDS):
                dry[bins] = _prediction_error(loudest[bins], past, np.abs(dry[bins]) ** 2)
    padding = -stft.first_sample(0)
    return stft.synthesise(dry)[padding : padding + len(image)]


def earliest_lead(image: Array, most: int) -> int:
    """By how many samples, up to ``most``, any channel of a ``(samples, channels)`` image is ahead
    of the loudest. It is the peak of their correlation with all frequencies counted alike."""
    size = scipy.fft.next_fast_len(len(image) + most, real=True)
    spectra = scipy.fft.rfft(image.T, size)
    cross = spectra[int(np.square(image).sum(axis=0).argmax())] * spectra.conj()
    correlation = scipy.fft.irfft(cross / (np.abs(cross) + TINY), size)
    lags = np.arange(-most, most + 1)
    return max(int(lags[np.abs(correlation[:, lags]).argmax(axis=1)].max()), 0)


def _past_frames(spectrum: Array, taps: int) -> Array:
    """``(channels, bins, frames)`` to its delayed copies, ``(bins, taps * channels, frames)``."""
    frames = spectrum.shape[-1]
    longest_delay = _PREDICTION_DELAY + taps - 1
    delayed = np.pad(spectrum, ((0, 0), (0, 0), (longest_delay, 0)))
    copies = [delayed[..., shift : shift + frames] for shift in range(taps)]
    return np.concatenate(copies).swapaxes(0, 1)


def _prediction_error(target: Array, past: Array, power: Array) -> Array:
    """``(bins, frames)``: the target less its prediction, by least squares weighted by 1/power."""
    variance = power + _POWER_FLOOR * power.mean(axis=1, keepdims=True) + _LEAST
    weighted = past.conj() / variance[:, None]
    gram = weighted @ past.swapaxes(1, 2)
    order = gram.shape[1]
    ridge = _PREDICTION_RIDGE * np.einsum("fii->f", gram).real / order + _LEAST
    gram += ridge[:, None, None] * np.eye(order)
    coefficients = np.linalg.solve(gram, weighted @ target[..., None])
    prediction = coefficients.swapaxes(1, 2) @ past
    return target - prediction[:, 0]


def filters_between(source: Array, image: Array, taps: int) -> Array:
    """``(channels, taps)``: the least-squares filters from a source to its image.

    ``source`` is ``(samples,)`` and ``image`` is ``(samples, channels)``. This is the filters'
    M-step from zero, with white noise in the place of the posterior variance.
    """
    mixer = Mixer([], len(source), filters=np.zeros((1, image.shape[1], taps)))
    ridge = np.zeros((1, taps))
    ridge[0, 0] = _FILTER_RIDGE * float(source @ source) + TINY
    filters = improved_filters(
        mixer,
        sources=[mixer.spectrum(source)],
        error=mixer.spectrum(image.T),
        variance_correlations=ridge,
        free=[0],
        steps=_FILTER_STEPS,
    )
    return filters[0]


def deconvolved(image: Array, filters: Array) -> Array:
    """``(samples,)``: the source that these filters would turn into this image.

    ``image`` is ``(samples, channels)`` and ``filters`` is ``(channels, taps)``.
    """
    size = scipy.fft.next_fast_len(len(image) + 2 * filters.shape[1], real=True)
    responses = scipy.fft.rfft(filters, size)
    gain = (np.abs(responses) ** 2).sum(axis=0)
    matched = (responses.conj() * scipy.fft.rfft(image.T, size)).sum(axis=0)
    spectrum = matched / (gain + _DECONVOLUTION_RIDGE * gain.mean() + TINY)
    return scipy.fft.irfft(spectrum, size)[: len(image)].astype(np.float32)

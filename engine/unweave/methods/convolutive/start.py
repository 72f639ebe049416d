"""A start for the time-domain model from rough stems: a dry source and a filter for each."""

import numpy as np
import scipy.fft

from unweave.arrays import TINY, Array
from unweave.methods.convolutive.filters import improved_filters
from unweave.methods.convolutive.mixer import Mixer
from unweave.transforms.stft import Stft

_GAP_FRAMES, _MOST_TAPS = 3, 16


def drier(image: Array, sample_rate: int, reverb_s: float) -> Array:
    """One channel of a ``(samples, channels)`` image, less the reverberation that the past
    predicts.

    This is weighted prediction error, in two rounds.
    """
    stft = Stft.lasting(0.032, sample_rate, overlap=2)
    spectrum = stft.analyse(image)
    main = spectrum[int(np.square(image).sum(axis=0).argmax())]
    taps = min(int(0.5 * reverb_s / stft.hop_s), _MOST_TAPS, main.shape[1] // (8 * len(spectrum)))
    result = main.copy()
    for first in range(0, stft.bins if taps > 0 else 0, 32):
        bins = slice(first, first + 32)
        delayed = np.pad(spectrum[:, bins], ((0, 0), (0, 0), (_GAP_FRAMES + taps - 2, 0)))
        past = np.concatenate(
            [delayed[..., lag : lag + main.shape[1]] for lag in range(taps)]
        ).swapaxes(0, 1)
        for _ in range(2):
            power = np.abs(result[bins]) ** 2
            weighted = (
                past.conj() / (power + 1e-3 * power.mean(axis=1, keepdims=True) + 1e-12)[:, None]
            )
            gram = weighted @ past.swapaxes(1, 2)
            gram += (1e-3 * np.einsum("fii->f", gram).real / gram.shape[1] + 1e-12)[
                :, None, None
            ] * np.eye(gram.shape[1])
            result[bins] = (
                main[bins]
                - (np.linalg.solve(gram, weighted @ main[bins, :, None]).swapaxes(1, 2) @ past)[
                    :, 0
                ]
            )
    return stft.synthesise(result)[-stft.first_sample(0) :][: len(image)]


def filters_between(source: Array, image: Array, taps: int) -> Array:
    """``(channels, taps)``: the least-squares filters from a source to its image."""
    mixer, ridge = Mixer([], len(source), np.zeros((1, image.shape[1], taps))), np.zeros((1, taps))
    ridge[0, 0] = 1e-5 * float(source @ source) + TINY
    return improved_filters(
        mixer, [mixer.spectrum(source)], mixer.spectrum(image.T), ridge, [0], 30
    )[0]


def source_behind(image: Array, filters: Array) -> Array:
    """The source that known ``(channels, taps)`` filters would turn into this image."""
    size = scipy.fft.next_fast_len(len(image) + 2 * filters.shape[1], real=True)
    responses = scipy.fft.rfft(filters, size)
    gain = (np.abs(responses) ** 2).sum(axis=0)
    spectrum = (responses.conj() * scipy.fft.rfft(image.T, size)).sum(axis=0) / (
        gain + 0.03 * gain.mean() + TINY
    )
    return scipy.fft.irfft(spectrum, size)[: len(image)].astype(np.float32)

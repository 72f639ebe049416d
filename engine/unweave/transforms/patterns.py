"""Shapes that sounds take in a spectrogram: combs, smooth bands, trained spectra, envelopes."""

from functools import lru_cache

import numpy as np
import scipy.sparse

from unweave.arrays import Array
from unweave.project.learned import LearnedModel
from unweave.project.model import Block, Decay, Harmonic, Impulse, Inharmonic, TimePattern
from unweave.transforms.bands import Bands, erb_rate
from unweave.transforms.stft import Stft

_PARTIAL_WIDTH_BINS = 0.6
"""The standard deviation of a steady partial's peak, which the window widens."""
_CENTS_IN_A_NEPER = 1731
"""1200 / ln 2. It turns a small interval into a share of the frequency."""
_DEVIATIONS_IN_A_STEP = 3
"""Standard deviations in a step, so that a bank's combs cover the pitches between two steps."""
_BETWEEN_PARTIALS = 1e-3
"""A comb's level between its teeth: only 30 dB down, as no real note is silent there."""
_SPECTRUM_FLOOR = 1e-9
"""A floor, against a learned spectrum's peak, that keeps every band positive."""
_ENVELOPE_FLOOR = 1e-3
"""The level at which an envelope ends: 30 dB down, which keeps its bank sparse."""
_LEAST_ERB_RANGE = 1e-9


def comb(stft: Stft, fundamental: float, cents: float, stiffness: float = 0.0) -> Array:
    """``(bins,)`` power: a Gaussian with a peak of one on each partial of a pitch in hertz.

    ``cents`` is the pitch's standard deviation. ``stiffness`` is a string's inharmonicity
    coefficient, which stretches the partials apart.
    """
    frequencies = stft.frequencies
    numbers = np.arange(1, frequencies[-1] / fundamental + 3)  # on past the last bin
    partials = fundamental * numbers * np.sqrt((1 + stiffness * numbers**2) / (1 + stiffness))
    above = np.clip(np.searchsorted(partials, frequencies), 1, len(partials) - 1)
    neighbours = partials[[above - 1, above]]
    window_variance = (_PARTIAL_WIDTH_BINS * frequencies[1]) ** 2
    pitch_variance = (neighbours * cents / _CENTS_IN_A_NEPER) ** 2
    peaks = np.exp(-0.5 * (frequencies - neighbours) ** 2 / (window_variance + pitch_variance))
    return np.asarray(peaks.max(axis=0))


def bumps(frequencies: Array, count: int, low: float = 0.0) -> Array:
    """``(count, frequencies)`` raised cosines that add up to one.

    They are evenly spaced on the ERB scale, from ``low`` hertz to the last frequency.
    """
    start = erb_rate(low)
    extent = max(erb_rate(frequencies[-1]) - start, _LEAST_ERB_RANGE)
    coordinate = np.clip((erb_rate(frequencies) - start) / extent, 0, 1) * (count - 1)
    distance = np.minimum(np.abs(coordinate - np.arange(count)[:, None]), 1)
    return np.asarray(np.cos(np.pi / 2 * distance) ** 2)


def pitches(bank: Harmonic) -> Array:
    """A bank's fundamentals in hertz, rising."""
    steps = int(1200 * np.log2(bank.high_hz / bank.low_hz) / bank.step_cents + 0.5)
    return np.asarray(bank.low_hz * 2 ** (np.arange(steps + 1) * bank.step_cents / 1200))


@lru_cache(16)
def harmonic_bank(bank: Harmonic, bands: Bands) -> Array:
    """``(pitches, bank.parts, bands)``: the narrowband harmonic patterns of each pitch.

    A pitch's patterns add up to a comb that falls 6 dB an octave.
    """
    bands = bands.resolved
    stft = bands.stft
    stiffness = bank.stiffness if isinstance(bank, Inharmonic) else 0.0
    cents = bank.step_cents / _DEVIATIONS_IN_A_STEP
    patterns = []
    for pitch in pitches(bank):
        teeth = comb(stft, pitch, cents, stiffness) + _BETWEEN_PARTIALS
        slope = 1 / np.maximum(stft.frequencies / pitch, 1) ** 2
        envelopes = bumps(bands.frequencies, bank.parts, low=pitch)
        patterns.append(bands.average(teeth * slope) * envelopes)
    return np.array(patterns, np.float32)


def learned_spectra(model: LearnedModel, bands: Bands) -> Array:
    """``(components, bands)``: a model's power spectra on these bands.

    Past the model's last frequency they fall 12 dB an octave.
    """
    frequencies = bands.stft.frequencies
    # Each bin is the mean of its three thirds, in case the model's frequencies are finer.
    thirds = np.add.outer(frequencies, np.array([-1, 0, 1]) * frequencies[1] / 3)
    spectra = np.array(
        [np.interp(thirds, model.frequencies, spectrum).mean(axis=1) for spectrum in model.spectra]
    )
    top_hz = model.frequencies[-1]
    spectra *= (top_hz / np.maximum(frequencies, top_hz)) ** 4
    floor = _SPECTRUM_FLOOR * model.spectra.max(axis=1, keepdims=True)
    return bands.average(spectra.T).T + floor


def time_bank(pattern: TimePattern, frames: int, hop_s: float) -> scipy.sparse.csr_array:
    """``(patterns, frames)``: blocks side by side, or an envelope that starts in each frame."""
    if isinstance(pattern, Block):
        block_frames = max(1, round(pattern.seconds / hop_s))
        columns = np.arange(frames)
        return scipy.sparse.csr_array((np.ones(frames), (columns // block_frames, columns)))
    envelope = np.ones(1)
    if not isinstance(pattern, Impulse):
        age = np.arange(frames) * hop_s / pattern.seconds
        exponent = -age if isinstance(pattern, Decay) else -0.5 * age**2
        envelope = np.exp(exponent)
        envelope = envelope[envelope >= _ENVELOPE_FLOOR]
    offsets = range(len(envelope))
    return scipy.sparse.diags_array(list(envelope), offsets=offsets, shape=(frames, frames)).tocsr()

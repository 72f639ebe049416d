"""Shapes that sounds take in a spectrogram: combs, smooth bands, trained spectra, envelopes."""

from functools import lru_cache

import numpy as np
import scipy.sparse

from unweave.arrays import Array
from unweave.project.learned import LearnedModel
from unweave.project.model import Block, Decay, Harmonic, Impulse, Inharmonic, TimePattern
from unweave.transforms.bands import Bands, erb_rate
from unweave.transforms.stft import Stft

_BETWEEN_PARTIALS = 1e-3
_TAIL = 1e-3


def comb(stft: Stft, fundamental: float, cents: float, stiffness: float = 0.0) -> Array:
    """``(bins,)`` power, one on the partials of a pitch that is known to within ``cents``."""
    frequencies = stft.frequencies
    numbers = np.arange(1, frequencies[-1] / fundamental + 3)
    partials = fundamental * numbers * np.sqrt((1 + stiffness * numbers**2) / (1 + stiffness))
    above = np.clip(np.searchsorted(partials, frequencies), 1, len(partials) - 1)
    nearest = partials[[above - 1, above]]
    variance = (0.6 * frequencies[1]) ** 2 + (nearest * cents / 1731) ** 2
    return np.asarray(np.exp(-0.5 * (frequencies - nearest) ** 2 / variance).max(axis=0))


def bumps(frequencies: Array, count: int, low: float = 0.0) -> Array:
    """``(count, frequencies)`` raised cosines from ``low`` up that add up to one."""
    start, stop = erb_rate(low), erb_rate(frequencies[-1])
    place = np.clip((erb_rate(frequencies) - start) / max(stop - start, 1e-9), 0, 1) * (count - 1)
    distance = np.minimum(np.abs(place - np.arange(count)[:, None]), 1)
    return np.asarray(np.cos(np.pi / 2 * distance) ** 2)


def pitches(bank: Harmonic) -> Array:
    steps = int(1200 * np.log2(bank.high_hz / bank.low_hz) / bank.step_cents + 0.5)
    return np.asarray(bank.low_hz * 2 ** (np.arange(steps + 1) * bank.step_cents / 1200))


@lru_cache(16)
def harmonic_bank(bank: Harmonic, bands: Bands) -> Array:
    """``(pitches, parts, bands)``. A pitch's parts add up to a comb that falls 6 dB an octave."""
    stft = bands.stft
    stiffness = bank.stiffness if isinstance(bank, Inharmonic) else 0.0
    rows = []
    for pitch in pitches(bank):
        teeth = comb(stft, pitch, bank.step_cents / 3, stiffness) + _BETWEEN_PARTIALS
        slope = 1 / np.maximum(stft.frequencies / pitch, 1) ** 2
        rows.append(bands.average(teeth * slope) * bumps(bands.frequencies, bank.parts, pitch))
    return np.array(rows, np.float32)


def learned_spectra(model: LearnedModel, bands: Bands) -> Array:
    """``(components, bands)``. Past the model's last frequency they fall 12 dB an octave."""
    frequencies, top = bands.stft.frequencies, model.frequencies[-1]
    fine = np.add.outer(frequencies, np.array([-1, 0, 1]) * frequencies[1] / 3)
    rows = np.array([np.interp(fine, model.frequencies, row).mean(axis=1) for row in model.spectra])
    rows *= (top / np.maximum(frequencies, top)) ** 4
    return bands.average(rows.T).T + 1e-9 * model.spectra.max(axis=1, keepdims=True)


def time_bank(pattern: TimePattern, frames: int, hop_s: float) -> scipy.sparse.csr_array:
    """``(patterns, frames)``."""
    if isinstance(pattern, Block):
        owner = np.arange(frames) // max(1, round(pattern.seconds / hop_s))
        return scipy.sparse.csr_array((np.ones(frames), (owner, np.arange(frames))))
    shape = np.ones(1)
    if not isinstance(pattern, Impulse):
        age = np.arange(frames) * hop_s / pattern.seconds
        shape = np.exp(-age if isinstance(pattern, Decay) else -0.5 * age**2)
        shape = shape[shape >= _TAIL]
    offsets = range(len(shape))
    return scipy.sparse.diags_array(list(shape), offsets=offsets, shape=(frames, frames)).tocsr()

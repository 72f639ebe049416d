"""The most prominent line of pitches in a spectrogram."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from unweave.arrays import Array
from unweave.transforms.bands import Bands
from unweave.transforms.paths import viterbi
from unweave.transforms.patterns import comb

_LOWEST_HZ, _STEPS_PER_OCTAVE, _OCTAVES = 27.5, 96, 7
_STRIDE = 2
_GLIDE, _JUMP = 0.015, 0.6
"""What a step to the next candidate costs, and the most that any leap does."""


@lru_cache(8)
def _combs(bands: Bands) -> Array:
    pitches = _LOWEST_HZ * 2 ** (np.arange(_OCTAVES * _STEPS_PER_OCTAVE) / _STEPS_PER_OCTAVE)
    frequencies = bands.stft.frequencies
    teeth = np.array([comb(bands.stft, hz, 12) * (frequencies > hz / 2) for hz in pitches], "f4")
    return np.ascontiguousarray(bands.average(teeth.T).T)


def _step(hertz: Array | float) -> Array:
    steps = np.rint(_STEPS_PER_OCTAVE * np.log2(np.maximum(hertz, 1) / _LOWEST_HZ)).astype(int)
    return np.clip(steps, 0, _OCTAVES * _STEPS_PER_OCTAVE - 1)


def combs_along(hertz: Array, bands: Bands) -> Array:
    """``(bands, frames)``: one on the partials of each frame's pitch, and zero if it has none."""
    return (_combs(bands)[_step(hertz)] * (hertz > 0)[:, None]).T


@dataclass(frozen=True, eq=False)
class Melody:
    hertz: Array
    salience: Array
    """About one in the clearer frames."""


@lru_cache(8)
def _templates(bands: Bands, low_hz: float, high_hz: float) -> tuple[Array, Array, Array]:
    """Each is a comb with troughs below zero, so that noise and the octave below score little."""
    steps = np.arange(int(_step(low_hz)), int(_step(high_hz)) + 1, _STRIDE)
    pitches = _LOWEST_HZ * 2 ** (steps / _STEPS_PER_OCTAVE)
    number, teeth = bands.frequencies / pitches[:, None], _combs(bands)[steps]
    weight = (
        np.sqrt(bands.sizes) * (bands.frequencies < 5000) * (number > 0.5) / (1 + number / 6) + 1e-9
    )
    templates = (teeth - 0.7 * np.average(teeth, 1, weight)[:, None]) * weight
    templates /= np.linalg.norm(templates, axis=1, keepdims=True) + 1e-20
    leaps = np.abs(np.subtract.outer(steps, steps)) / _STRIDE
    return pitches, templates.astype(np.float32), np.minimum(_GLIDE * leaps, _JUMP)


def salience(magnitude: Array, bands: Bands, low_hz: float, high_hz: float) -> tuple[Array, Array]:
    """The candidate pitches, and ``(pitches, frames)`` how well each fits."""
    pitches, templates, _ = _templates(bands, low_hz, high_hz)
    scores = templates @ magnitude
    return pitches, scores / (max(np.percentile(scores.max(axis=0), 80), 0) + 1e-9)


def follow(magnitude: Array, bands: Bands, low_hz: float = 75, high_hz: float = 1000) -> Melody:
    pitches, scores = salience(magnitude, bands, low_hz, high_hz)
    path = viterbi(
        np.ascontiguousarray(-scores.T, np.float64), _templates(bands, low_hz, high_hz)[2]
    )
    return Melody(pitches[path], scores[path, np.arange(len(path))])

"""The most prominent line of pitches in a spectrogram.

The network's features use it, so changing a number here means training again.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from unweave.arrays import Array
from unweave.runtime.threads import one_at_a_time
from unweave.transforms.bands import Bands
from unweave.transforms.paths import viterbi
from unweave.transforms.patterns import comb

_LOWEST_HZ = 27.5
_STEPS_PER_OCTAVE = 96
_OCTAVES = 7
_COMB_CENTS = 12
_STRIDE = 2
"""Every second step is a candidate, which makes them a quarter of a semitone apart."""
_GLIDE_COST = 0.015
"""The cost of a move to the next candidate, in units of salience."""
_LEAP_COST = 0.6
"""The most that any move costs."""
_HIGHEST_PARTIAL_HZ = 5000
_TROUGH = 0.7
"""The share of a comb's mean that is taken off it, so that noise and the octave below score
little."""


@dataclass(frozen=True, eq=False)
class Melody:
    hertz: Array
    """``(frames,)``."""
    salience: Array
    """``(frames,)``: about one in the clearer frames."""


@dataclass(frozen=True, eq=False)
class _Candidates:
    hertz: Array
    templates: Array
    """``(pitches, bands)``, each of unit length."""
    move_costs: Array
    """``(pitches, pitches)``."""


def follow(magnitude: Array, bands: Bands, low_hz: float = 75, high_hz: float = 1000) -> Melody:
    """The best path through the `salience` of ``(bands, frames)`` magnitudes."""
    pitches, scores = salience(magnitude, bands, low_hz, high_hz)
    move_costs = _candidates(bands, low_hz, high_hz).move_costs
    path = viterbi(np.ascontiguousarray(-scores.T, np.float64), move_costs)
    return Melody(pitches[path], scores[path, np.arange(len(path))])


def salience(magnitude: Array, bands: Bands, low_hz: float, high_hz: float) -> tuple[Array, Array]:
    """The candidate pitches in hertz, and ``(pitches, frames)`` how well each fits."""
    candidates = _candidates(bands, low_hz, high_hz)
    scores = candidates.templates @ magnitude
    clear_frame = max(np.percentile(scores.max(axis=0), 80), 0)
    return candidates.hertz, scores / (clear_frame + 1e-9)


def combs_along(hertz: Array, bands: Bands) -> Array:
    """``(bands, frames)``: one on the partials of each frame's pitch, and zero if it has none."""
    return (comb_table(bands)[step_of(hertz)] * (hertz > 0)[:, None]).T


def _hertz_of(steps: Array) -> Array:
    return _LOWEST_HZ * 2 ** (steps / _STEPS_PER_OCTAVE)


def step_of(hertz: Array | float) -> Array:
    steps = np.rint(_STEPS_PER_OCTAVE * np.log2(np.maximum(hertz, 1) / _LOWEST_HZ)).astype(int)
    return np.clip(steps, 0, _OCTAVES * _STEPS_PER_OCTAVE - 1)


@one_at_a_time
@lru_cache(8)
def comb_table(bands: Bands) -> Array:
    """``(steps, bands)``: the partials of the pitch at each `step_of`."""
    frequencies = bands.stft.frequencies
    combs = [
        comb(bands.stft, hertz, _COMB_CENTS) * (frequencies > hertz / 2)
        for hertz in _hertz_of(np.arange(_OCTAVES * _STEPS_PER_OCTAVE))
    ]
    return np.ascontiguousarray(bands.average(np.array(combs, np.float32).T).T)


@lru_cache(8)
def _candidates(bands: Bands, low_hz: float, high_hz: float) -> _Candidates:
    steps = np.arange(int(step_of(low_hz)), int(step_of(high_hz)) + 1, _STRIDE)
    pitches = _hertz_of(steps)
    combs = comb_table(bands)[steps]
    partial = bands.frequencies / pitches[:, None]
    is_heard = bands.frequencies < _HIGHEST_PARTIAL_HZ
    weight = np.sqrt(bands.sizes) * is_heard * (partial > 0.5) / (1 + partial / 6) + 1e-9
    templates = (combs - _TROUGH * np.average(combs, axis=1, weights=weight)[:, None]) * weight
    templates /= np.linalg.norm(templates, axis=1, keepdims=True) + 1e-20
    distance = np.abs(np.subtract.outer(steps, steps)) / _STRIDE
    move_costs = np.minimum(_GLIDE_COST * distance, _LEAP_COST)
    return _Candidates(pitches, templates.astype(np.float32), move_costs)

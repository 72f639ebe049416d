"""Following hum through a recording: the drift of its frequency, and where it jumps at edits.

Amplitudes are complex, and ``(channels, harmonics, periods)``, from the first harmonic up.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from unweave.arrays import TINY, Array
from unweave.transforms.paths import viterbi

_HARMONICS = np.arange(1, 25)
"""The harmonics that are followed."""
TRACKING_PERIODS = 64
_DRIFTS = np.linspace(-0.008, 0.008, 161)
"""The offsets from the mean frequency that are followed, as shares of it."""
_COHERENCE_EXPONENT = 6
"""A high exponent, so that a few harmonics that are plain outweigh many that are masked."""
_DRIFT_COST = 0.001
"""The cost of a squared step of `_DRIFTS` between tracking windows, against the evidence."""

_PHASES = 256
_GAINS = np.concatenate([[0], 10 ** (np.arange(-30, 24.1, 1.5) / 20)])
_PHASE_STEP_COST = 2.0
_GAIN_STEP_COST = 8.0
_JUMP_COST = 40.0
"""The cost of a jump. A harmonic that is plain gives evidence of about one in each period."""
_GAIN_TOLERANCE = 0.05


def track_drift(whitened: Array) -> tuple[Array, int]:
    """The offset from the mean frequency in each period, and the period where hum is plainest.

    ``whitened`` are amplitudes over the root of their local power.
    """
    periods = whitened.shape[2]
    size = TRACKING_PERIODS
    centres = np.arange(0, periods, size // 4)
    extended = np.pad(whitened[:, : len(_HARMONICS)], ((0, 0), (0, 0), (size // 2, size // 2)))
    windows = np.lib.stride_tricks.sliding_window_view(extended, size, axis=2)[:, :, centres]
    cycles = _HARMONICS[:, None, None] * np.arange(size)[:, None] * _DRIFTS
    probing = np.hanning(size)[:, None] * np.exp(-2j * np.pi * cycles) / (size / 2)
    evidence = (np.abs(windows @ probing) ** _COHERENCE_EXPONENT).sum(axis=(0, 1))
    steps = np.arange(len(_DRIFTS))
    path = viterbi(-evidence, _DRIFT_COST * np.subtract.outer(steps, steps) ** 2.0)
    drift = gaussian_filter1d(_DRIFTS[path], 1.5, mode="nearest")
    plainest = centres[evidence[np.arange(len(path)), path].argmax()]
    return np.interp(np.arange(periods), centres, drift), int(plainest)


def track_phase(measured: Array, expected: Array) -> tuple[Array, Array]:
    """How far the fundamental is ahead of ``expected`` in each period, and where that jumps."""
    measured, expected = measured[:, : len(_HARMONICS)], expected[:, : len(_HARMONICS)]
    power = np.abs(measured) ** 2 + np.abs(expected) ** 2 + TINY
    agreement = np.pad((2 * measured * expected.conj() / power).mean(axis=0), ((1, 0), (0, 0)))
    evidence = np.fft.fft(agreement.T, _PHASES).real
    apart = np.abs(np.subtract.outer(np.arange(_PHASES), np.arange(_PHASES)))
    path, jumps = _path(-evidence, np.minimum(apart, _PHASES - apart), _PHASE_STEP_COST)
    return np.unwrap(2 * np.pi * path / _PHASES), jumps


def track_gain(measured: Array, expected: Array, floor: Array) -> tuple[Array, Array]:
    """The factor on ``expected`` in each period, which is zero without hum, and where it jumps.

    ``floor`` is the least power of whatever else is on each harmonic.
    """
    measured, expected, floor = (each[:, : len(_HARMONICS)] for each in (measured, expected, floor))
    power = np.abs(expected) ** 2
    constant = np.abs(measured) ** 2 + floor + _GAIN_TOLERANCE**2 * power
    cross = 2 * (measured * expected.conj()).real
    costs = [np.log(constant - gain * cross + gain**2 * power).mean(0).sum(0) for gain in _GAINS]
    apart = np.abs(np.subtract.outer(np.arange(len(_GAINS)), np.arange(len(_GAINS))))
    path, jumps = _path(np.transpose(costs), apart, _GAIN_STEP_COST)
    return _GAINS[path], jumps


def _path(costs: Array, apart: Array, step_cost: float) -> tuple[Array, Array]:
    """The cheapest states, and the periods that are reached by a jump and not by a step."""
    moves = np.where(apart > 1, _JUMP_COST, step_cost * apart)
    path = viterbi(np.ascontiguousarray(costs, np.float64), moves)
    return path, 1 + np.flatnonzero(apart[path[:-1], path[1:]] > 1)

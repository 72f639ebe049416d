"""The hum's part of measured amplitudes: ``gain * levels * exp(i * harmonic * phase)``.

The levels are averaged over seconds, with little weight on the moments when the programme plays on
a harmonic. Gain and phase are shared by all harmonics, and are smooth between edits.

Amplitudes are complex, and ``(channels, harmonics, periods)``, from the first harmonic up.
"""

from copy import copy
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy  # its `signal` is slow to import, and loads at first use
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array
from unweave.removal.hum_tracking import TRACKING_PERIODS, track_drift, track_gain, track_phase

HARMONICS = np.arange(1, 71)
PERIODS_PER_FRAME = 4

_PHASE_PERIODS = 15
_GAIN_PERIODS = (30, 6)
_LEVEL_PERIODS = 250
"""The standard deviations of the windows over which phase, gain and levels are averaged."""
_LEAST_GAIN = 0.01
_ROUNDS = 3
_REFINEMENTS = 3
_LEVEL_SIGNIFICANCE = 2
_GAIN_SIGNIFICANCE = 6
"""How many times its variance an estimate's square must exceed, to be taken that far."""


@dataclass(frozen=True, eq=False)
class HumModel:
    levels: Array
    gain: Array
    phase: Array
    """How far the fundamental is ahead of its mean. This and the gain are ``(periods,)``."""
    segments: list[slice]
    """The periods between edits."""

    def shape(self) -> Array:
        """``(channels, harmonics, 1)``: the amplitudes where the hum is at its usual level."""
        sounding = np.flatnonzero(self.gain >= np.quantile(self.gain, 0.75))
        middle = sounding[len(sounding) // 2]
        return self.gain[middle] * self.levels[..., middle, None]

    def amplitudes(self, segment: slice, margin: int) -> Array:
        """The amplitudes of one segment, carried on for ``margin`` periods at either end."""
        phase = _carried_on(self.phase[segment], margin)
        levels = self.gain[segment] * self.levels[..., segment]
        return np.pad(levels, ((0, 0), (0, 0), (margin, margin)), "edge") * _turning(phase)


def fit_hum(measured: Array, shape: Array | None = None) -> HumModel:
    """Fit the model. ``shape`` is that of the same hum elsewhere, if it is not plain here."""
    fit = _Fit(measured, shape)
    for _ in range(_ROUNDS):
        fit.find_edits()
        for _ in range(_REFINEMENTS):
            fit.refine()
    steadier = copy(fit)
    steadier.smooth_phase()
    for _ in range(_REFINEMENTS):
        steadier.refine()
    if steadier.misfit() < fit.misfit():  # it is not, if a tape's wow is quick
        fit = steadier
    return HumModel(fit.levels, fit.gain, fit.phase, fit.segments)


class _Fit:
    def __init__(self, measured: Array, shape: Array | None) -> None:
        self._measured = measured
        periods = measured.shape[2]
        self.segments = [slice(0, periods)]
        self.gain = np.ones(periods)
        self._weigh(measured)
        drift, plainest = track_drift(measured * np.sqrt(self._weight))
        self.phase = 2 * np.pi * np.cumsum(drift)
        self.levels = self._shape_at(plainest) if shape is None else shape
        self._weigh(self._still() - self.levels)

    def _shape_at(self, period: int) -> Array:
        near = np.abs(np.arange(len(self.gain)) - period) < TRACKING_PERIODS / 2
        weight = self._weight[..., near]
        total = weight.sum(axis=2, keepdims=True)
        mean = (weight * self._still()[..., near]).sum(axis=2, keepdims=True) / total
        return _significant(mean, _LEVEL_SIGNIFICANCE * 2.5 / total)

    def find_edits(self) -> None:
        """Find phase and gain anew, as paths that may jump."""
        smooth = self._phase_without_jumps()
        offset, phase_jumps = track_phase(
            self._measured / _turning(smooth), self.levels * self._expected_gain()
        )
        self.segments = _segments(phase_jumps, len(smooth))
        self.phase = smooth + self._mean_between_edits(offset, _PHASE_PERIODS / 3)
        gain, gain_jumps = track_gain(self._still(), self.levels, self._floor)
        self.segments = _segments(np.union1d(phase_jumps, gain_jumps), len(smooth))
        gain = self._mean_between_edits(gain, _GAIN_PERIODS[-1] / 2)
        self.gain = gain * (gain > _LEAST_GAIN)
        self._weigh(self._still() - self.gain * self.levels)

    def _expected_gain(self) -> Array:
        return np.where(self.gain > 0, self.gain, 1)

    def _phase_without_jumps(self) -> Array:
        """The integral of the frequency, which is bridged across edits and gaps."""
        trust = self._is_whole() * (self.gain > 0) + 1e-6
        slope = np.diff(self.phase, prepend=self.phase[0]) * (trust > 0.5)
        width = 2 * _PHASE_PERIODS if len(self.segments) > 1 else _PHASE_PERIODS
        return np.cumsum(_smoothed(slope, width) / _smoothed(trust, width))

    def smooth_phase(self) -> None:
        """Take out the jitter that the paths leave, which is too quick for `refine` to see."""
        margin = 4 * _PHASE_PERIODS
        pieces = [_carried_on(self.phase[segment], margin) for segment in self.segments]
        self.phase = np.concatenate([_smoothed(x, _PHASE_PERIODS)[margin:-margin] for x in pieces])

    def misfit(self) -> float:
        """The summed log of what is left, in which the programme's loud moments count little."""
        left = np.abs(self._still() - self.gain * self.levels) ** 2
        near = uniform_filter1d(left[..., self._is_whole()], 9, axis=2)
        return float(np.log(np.abs(near) + 1e-12).sum())

    def refine(self) -> None:
        """One weighted least-squares step for each of the levels, the phase and the gain."""
        still = self._still()
        total = np.maximum(_smoothed(self._weight * self.gain**2, _LEVEL_PERIODS), 0)
        total += 1e-9 * total.max(axis=2, keepdims=True) + TINY
        mean = _smoothed(self._weight * self.gain * still, _LEVEL_PERIODS) / total
        self.levels = _significant(mean, _LEVEL_SIGNIFICANCE / (total * _LEVEL_PERIODS))
        self._weigh(still - self.gain * self.levels)
        cross = self._weight * still * self.levels.conj()
        power = self._weight * np.abs(self.levels) ** 2
        self._step_phase(cross.imag.sum(axis=0), power.sum(axis=0))
        self._step_gain(cross.real.sum(axis=(0, 1)), power.sum(axis=(0, 1)))

    def _step_phase(self, cross: Array, power: Array) -> None:
        pull = self._between_edits(self.gain * (HARMONICS @ cross), _PHASE_PERIODS)
        stiffness = self._between_edits(self.gain**2 * (HARMONICS**2 @ power), _PHASE_PERIODS)
        self.phase = self.phase + pull / (stiffness + 1)

    def _step_gain(self, cross: Array, power: Array) -> None:
        is_on = self.gain > 0
        for periods in _GAIN_PERIODS:
            stiffness = np.abs(self._between_edits(power, periods)) + 1e-6
            step = self._between_edits(cross - self.gain * power, periods) / stiffness
            step = _significant(step, _GAIN_SIGNIFICANCE / (stiffness * periods))
            self.gain = np.maximum(self.gain + step, 1e-4) * is_on

    def _still(self) -> Array:
        return self._measured / _turning(self.phase)

    def _weigh(self, residual: Array) -> None:
        """Set the weights to one over the power of whatever else is on a harmonic."""
        power = np.abs(uniform_filter1d(np.abs(residual).astype(np.float64) ** 2, 9, axis=2))
        counted = (self.gain > 0) & (np.abs(self._measured).max(axis=(0, 1)) > 1e-7)
        heard = power[..., counted] if counted.any() else power
        self._floor = np.quantile(heard, 0.2, axis=2, keepdims=True) + 1e-14
        self._weight = np.maximum(self._is_whole(), 1e-4) / (power + self._floor)

    def _is_whole(self) -> Array:
        """``(periods,)``: false for the frames that overhang an edit or an end."""
        is_whole = np.zeros(len(self.gain), bool)
        for segment in self.segments:
            is_whole[segment][PERIODS_PER_FRAME // 2 : -PERIODS_PER_FRAME // 2] = True
        is_whole[: PERIODS_PER_FRAME - 1] = is_whole[-PERIODS_PER_FRAME:] = False
        return is_whole

    def _between_edits(self, values: Array, periods: float) -> Array:
        return np.concatenate([_smoothed(values[each], periods) for each in self.segments])

    def _mean_between_edits(self, values: Array, periods: float) -> Array:
        weight = self._is_whole() + 1e-4
        return self._between_edits(weight * values, periods) / self._between_edits(weight, periods)


def _segments(jumps: Array, periods: int) -> list[slice]:
    """The periods between jumps. Those that one frame spans are one edit."""
    groups = np.split(jumps, 1 + np.flatnonzero(np.diff(jumps) > PERIODS_PER_FRAME))
    edits = [round(group.mean()) for group in groups if len(group)]
    inner = [edit for edit in edits if PERIODS_PER_FRAME < edit < periods - PERIODS_PER_FRAME - 1]
    return [slice(start, stop) for start, stop in pairwise([0, *inner, periods])]


def _carried_on(phase: Array, margin: int) -> Array:
    return np.pad(phase, margin, "reflect", reflect_type="odd")


def _turning(phase: Array) -> Array:
    return np.exp(1j * HARMONICS[:, None] * phase)


def _significant(estimate: Array, chance: Array) -> Array:
    """An estimate, less as much as might be chance, which is given as a square."""
    return estimate * np.maximum(1 - chance / (np.abs(estimate) ** 2 + TINY), 0)


def _smoothed(values: Array, periods: float) -> Array:
    """Smooth along the last axis, under a Gaussian of this standard deviation and unit area."""
    window = scipy.signal.windows.gaussian(8 * round(periods) + 1, periods)
    shape = (1,) * (values.ndim - 1) + (-1,)
    return scipy.signal.fftconvolve(values, (window / window.sum()).reshape(shape), "same", axes=-1)

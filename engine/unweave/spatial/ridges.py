"""Ridges of the pan map: the positions on which the directions of many points agree.

Angles are between steering vectors, so hard left and hard right are 90 degrees apart.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from msgspec.structs import replace
from scipy.ndimage import maximum_filter1d

from unweave.arrays import TINY, Array
from unweave.project.guides import Position
from unweave.runtime.threads import parallel_map
from unweave.spatial.delays import MOST_DELAY_MS
from unweave.spatial.directions import Directions
from unweave.spatial.panmap import PANS, pan_by_delay
from unweave.spatial.steering import DEGREES_IN_A_PAN

# The standard deviations of Gaussians around a position.
_CREST_DEGREES = 0.7
"""The top of a ridge, where a point source's purest points lie."""
_BODY_DEGREES = 1.5
"""The points that count towards its share."""
_SURROUNDINGS_DEGREES = 3.0
"""What the crest is compared with, to judge its sharpness."""
_SET_ASIDE_DEGREES = 4.0
"""The points that a ridge explains. Wider hides a neighbour; narrower finds one source twice."""
_CLIMB_DEGREES = (2.5, 2.0, 1.5, 1.5, 1.0, 1.0, 0.7, 0.7)
"""The width at each step of a climb: wide to reach the ridge, and then narrow to find its top."""
_MOST_DEVIATIONS = 8
"""The deviations beyond which a Gaussian stays level, so that it never underflows in float32."""

_REACH_DEGREES = 9
"""How near in pan to its start the points are that a climb looks at, which saves time."""
_LONGEST_DELAY_MS = 50
"""The most that a `Position` may hold."""

_SHARP_ENOUGH = 0.3
_SHARPNESS_EXPONENT = 3
"""How sharpness adds to merit, up to `_SHARP_ENOUGH`. Among sharper ridges, the share decides."""
_SHARPNESS_NEAR_STRONGER = 0.05
"""The floor of sharpness, as a true ridge five degrees from a stronger source has less. It is still
a better guess than a sharp one that holds next to nothing."""
_PLAIN_PAN_BONUS = 1.15
"""The bonus by which the simpler position wins a near tie: one with no delay, in phase."""
_BINS_FOR_A_TURN = 7
"""How many frequencies must agree on a delay, for each turn of phase, for half its merit."""
_HARD_PAN = 0.96
_HARD_PAN_DISCOUNT = 0.25
"""A discount, as a delayed source's attacks reach one side first and make a faint ridge there."""

_PAN_CANDIDATES = 4
_DELAY_CANDIDATES = 4
"""How many of each sort are climbed from, for each of the two weightings."""
_PEAK_COLUMNS = 9
"""The columns of which a peak in pan is the highest: two degrees to either side."""
_CLEARED_ROWS = 20
_CLEARED_COLUMNS = 12
"""How many delays and pans to either side of a candidate are cleared, so that the next differs."""
_EDGE_EXPONENT = 0.25
"""How gently delays are discounted towards a hard pan, where one channel is too weak for them."""
_PAN_CELLS = 16
_CELLS_IN_A_PAN = 7.9
"""Just under half the cells, so that hard right falls in the last."""


@dataclass(frozen=True)
class Ridge:
    """A position that may be a source, and the evidence for it."""

    position: Position
    share: float
    """The share of all the points' weight that lies within about two degrees."""
    loudness: float
    """The share of their magnitude that lies there."""
    sharpness: float
    """The weight within a degree that no stronger ridge explains, over all within five."""
    bins: float
    """How many frequencies its crest rests on. Two partials that coincide make a ridge in one."""
    turns: float
    """The delay's turns of phase at a typical point. Some long delay fits any few partials."""

    @property
    def merit(self) -> float:
        """The score by which ridges compete: their size, discounted unless they are sharp, and
        where they may be chance.

        The skirt of a strong source holds more than a quiet source does, but it is not sharp.
        """
        size = (self.share * self.loudness) ** 0.5
        merit: float = size * min(self.sharpness, _SHARP_ENOUGH) ** _SHARPNESS_EXPONENT
        if abs(self.position.pan) > _HARD_PAN:
            merit *= _HARD_PAN_DISCOUNT
        if not self.turns:
            return merit * _PLAIN_PAN_BONUS
        return merit / (1 + (_BINS_FOR_A_TURN * (1 + self.turns) / self.bins) ** 2)

    @property
    def merit_as_a_guess(self) -> float:
        """The merit for a source that is known to be there, though no ridge is distinct."""
        sharpness = max(self.sharpness, _SHARPNESS_NEAR_STRONGER)
        return dataclasses.replace(self, sharpness=sharpness).merit


def ridges(
    points: Directions, besides: Sequence[Position] = (), *, guessing_below: float = 0.0
) -> Iterator[Ridge]:
    """Ridges without end, the strongest first.

    Each is found after setting aside the points of the earlier ones, and of those ``besides``.
    Where none has the merit ``guessing_below``, the choice is by `Ridge.merit_as_a_guess`.
    """
    weight = points.weight
    for position in besides:
        weight = set_aside(points, weight, position)
    while True:
        choices = candidates(points, weight)
        ridge = max(choices, key=lambda each: each.merit)
        if ridge.merit < guessing_below:
            ridge = max(choices, key=lambda each: each.merit_as_a_guess)
        yield ridge
        weight = set_aside(points, weight, ridge.position)


def candidates(points: Directions, weight: Array) -> list[Ridge]:
    """The ridges that climbs from the most promising starts reach. ``weight`` is as in
    `ridge_near`."""
    return parallel_map(partial(ridge_near, points, weight), _starts(points, weight))


def ridge_near(points: Directions, weight: Array, start: Position) -> Ridge:
    """The ridge that a climb from ``start`` reaches.

    ``weight`` is what is left of each point's weight, after any stronger ridges have had theirs.
    """
    total_weight = float(points.weight.sum()) + TINY
    total_magnitude = float(points.magnitude.sum()) + TINY
    in_reach = np.flatnonzero(np.abs(points.pan - start.pan) < _REACH_DEGREES / DEGREES_IN_A_PAN)
    points = points.subset(in_reach)
    weight = weight[in_reach]

    position = _mean_shift(points, weight, start)
    degrees = points.degrees_from(position)
    on_ridge = weight * _gaussian(degrees, _BODY_DEGREES)
    crest = weight * _gaussian(degrees, _CREST_DEGREES)
    mean_hz = float(crest @ points.hertz / (crest.sum() + TINY))
    return Ridge(
        position=_rounded(position),
        share=float(on_ridge.sum()) / total_weight,
        loudness=float((on_ridge / points.weight) @ points.magnitude) / total_magnitude,
        sharpness=_sharpness(points, weight, degrees),
        bins=_effective_count(np.bincount(points.bins, crest)),
        turns=mean_hz * abs(position.delay_ms) / 1000 + position.inverted / 2,
    )


def share_at(points: Directions, position: Position) -> float:
    """The `Ridge.share` of a position, with no points set aside."""
    closeness = _gaussian(points.degrees_from(position), _BODY_DEGREES)
    return float(points.weight @ closeness / (points.weight.sum() + TINY))


def sharpness_at(points: Directions, position: Position) -> float:
    """The `Ridge.sharpness` of a position, with no points set aside."""
    return _sharpness(points, points.weight, points.degrees_from(position))


def _sharpness(points: Directions, weight: Array, degrees: Array) -> float:
    crest = float(weight @ _gaussian(degrees, _CREST_DEGREES))
    surroundings = float(points.weight @ _gaussian(degrees, _SURROUNDINGS_DEGREES))
    return crest / (surroundings + TINY)


def _effective_count(weights: Array) -> float:
    """The number of equal weights that would have the same entropy."""
    shares = weights / (weights.sum(dtype=np.float64) + TINY)
    return float(np.exp(-shares @ np.log(shares + TINY)))


def set_aside(points: Directions, weight: Array, position: Position) -> Array:
    """The weights with a notch at a position."""
    return weight * (1 - _gaussian(points.degrees_from(position), _SET_ASIDE_DEGREES)) ** 2


def _gaussian(degrees: Array, width: float) -> Array:
    """A bell with a peak of one, and a standard deviation of ``width`` degrees."""
    exponent: Array = np.square(degrees)
    exponent *= np.float32(-0.5 / width**2)
    np.clip(exponent, np.float32(-0.5 * _MOST_DEVIATIONS**2), np.float32(0), out=exponent)
    return np.asarray(np.exp(exponent, out=exponent))


def _rounded(position: Position) -> Position:
    return replace(position, pan=round(position.pan, 4), delay_ms=round(position.delay_ms, 4))


def _starts(points: Directions, weight: Array) -> list[Position]:
    """Where to start climbing: both hard pans, and the peaks of the map of pan by delay."""
    starts = [Position(pan=-1.0), Position(pan=1.0)]
    for weighting in (weight, _evened(points, weight)):
        delays, correlation = pan_by_delay(points, weighting, MOST_DELAY_MS)
        starts += _peaks_in_pan(correlation[len(delays) // 2])
        starts += _peaks_in_pan_and_delay(delays, correlation)
    return list(dict.fromkeys(starts))


def _evened(points: Directions, weight: Array) -> Array:
    """Weights under which each cell of frequency and pan counts by the root of its total.

    One note fits many delays, so a delay should win by the agreement of many frequencies.
    """
    cells = points.bins * _PAN_CELLS + ((points.pan + 1) * _CELLS_IN_A_PAN).astype(np.intp)
    return weight / (np.sqrt(np.bincount(cells, weight))[cells] + TINY)


def _peaks_in_pan(profile: Array) -> list[Position]:
    """The highest few peaks of the ``(pans,)`` correlation at no delay."""
    peaks = np.flatnonzero(profile == maximum_filter1d(profile, _PEAK_COLUMNS))
    highest = peaks[np.argsort(-profile[peaks])[:_PAN_CANDIDATES]]
    return [Position(pan=float(PANS[column])) for column in highest]


def _peaks_in_pan_and_delay(delays: Array, correlation: Array) -> list[Position]:
    """The highest few peaks of the ``(delays, pans)`` correlation, in either phase."""
    strength = np.abs(correlation) * np.abs(np.cos(PANS * np.pi / 2)) ** _EDGE_EXPONENT
    peaks = []
    for _ in range(_DELAY_CANDIDATES):
        row, column = np.unravel_index(strength.argmax(), strength.shape)
        inverted = bool(correlation[row, column] < 0)
        peaks.append(Position(float(PANS[column]), float(delays[row]), inverted=inverted))
        rows = slice(max(row - _CLEARED_ROWS, 0), row + _CLEARED_ROWS + 1)
        columns = slice(max(column - _CLEARED_COLUMNS, 0), column + _CLEARED_COLUMNS + 1)
        strength[rows, columns] = 0
    return peaks


def _mean_shift(points: Directions, weight: Array, start: Position) -> Position:
    """The top of the ridge under ``start``. A start with no delay keeps none."""
    position = start
    for width in _CLIMB_DEGREES:
        local_weight = weight * _gaussian(points.degrees_from(position), width)
        if not local_weight.sum() > 0:
            break
        phase_error = points.phase_error(position)
        cosine = points.phase_cosine if phase_error is points.phase else np.cos(phase_error)
        pan = _mean_pan(points, local_weight, cosine)
        delay_ms = position.delay_ms
        if start.delay_ms:
            delay_ms += _delay_correction_ms(points, local_weight, phase_error)
        delay_ms = min(max(delay_ms, -_LONGEST_DELAY_MS), _LONGEST_DELAY_MS)
        position = replace(position, pan=pan, delay_ms=delay_ms)
    return position


def _mean_pan(points: Directions, weight: Array, error_cosine: Array) -> float:
    """The pan of the points' mean covariance at one delay, given the cosine of their phase error
    there."""
    left, right = points.gains
    weighted_left = weight * left
    level_difference = weighted_left @ left - (weight * right) @ right
    correlation = 2 * (weighted_left @ (right * error_cosine))
    pan = np.arctan2(max(correlation, 0.0), level_difference) * 2 / np.pi - 1
    return float(min(max(pan, -1), 1))


def _delay_correction_ms(points: Directions, weight: Array, phase_error: Array) -> float:
    """The least-squares slope of the phase error against frequency, as a delay.

    The sine stands for the error, since it does not mind whole turns.
    """
    radians_per_ms = np.float32(2 * np.pi / 1000) * points.hertz
    covariance = (weight * radians_per_ms) @ np.sin(phase_error)
    return float(covariance / (weight @ radians_per_ms**2 + TINY))

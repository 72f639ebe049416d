"""Sources in a room, where reverberation blurs levels and only time differences remain."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array
from unweave.project.guides import Position
from unweave.spatial.directions import Directions

MOST_DELAY_MS = 6.5
"""The longest delay that is sought, either way. Sound travels 2.2 metres in that time."""
MOST_FOUND = 8
"""The most sources that are proposed when their number is not given."""

_DELAY_STEP_MS = 0.01
"""The step of the search: about half a sample at 48 kHz."""
_PHASES = 32
"""The cells of a histogram of phases, around the whole circle."""
_QUIET_BIN_SHARE = 0.5
"""The share of the mean weight at which a frequency counts half as much as the loudest."""

# The concentrations of von Mises bells in phase. A width in radians is about one over the root.
_VOTE_CONCENTRATION = 8
"""How near to a delay's phase a point must be to vote for it."""
_SET_ASIDE_CONCENTRATION = 5
"""A wider bell than the vote's, by which a found delay sets aside its skirt too."""
_PAN_CONCENTRATION = 20
"""A high concentration, so that only the points that fit a delay closely say what its pan is."""

_LEAST_SCORE = 0.13
"""The least score, against the best delay's. Less finds weaker sources, and more false ones."""


def find_delays(
    points: Directions, count: int | None, besides: Sequence[Position] = ()
) -> list[Position]:
    """``count`` positions from left to right, at the delays on which most frequencies agree.

    Each is found after the earlier ones, and those ``besides``, are set aside. With no ``count``,
    it gives those that stand out.
    """
    points = _purer_half(points)
    histograms, hertz = _phase_histograms(points)
    delays = np.arange(-MOST_DELAY_MS, MOST_DELAY_MS, _DELAY_STEP_MS)
    # (delays, bins): the cell of the phase that each delay gives each frequency.
    cells = np.rint(np.outer(delays, hertz) * (_PHASES / 1000)).astype(np.intp) % _PHASES
    notches = 1 - _phase_bells(_SET_ASIDE_CONCENTRATION)
    least_score = _LEAST_SCORE * _delay_scores(histograms, cells).max()

    found: list[Position] = []
    for _ in range(count or MOST_FOUND):
        placed = [*besides, *found]
        taken = [int(np.abs(delays - position.delay_ms).argmin()) for position in placed]
        unexplained = histograms * np.prod(notches[cells[taken]], axis=0)
        scores = _delay_scores(unexplained, cells)
        scores[taken] = -np.inf
        if count is None and not scores.max() > least_score:
            break
        found.append(_position_at(points, float(delays[scores.argmax()])))
    return sorted(found, key=lambda position: -position.delay_ms)


def _purer_half(points: Directions) -> Directions:
    """The purer half of the points. The rest, kept for quiet sources, are mostly reverberation."""
    return points.subset(np.argsort(points.weight)[len(points.bins) // 2 :])


def _phase_histograms(points: Directions) -> tuple[Array, Array]:
    """``(bins, phases)`` histograms of the right channel's lag, and the bins in hertz.

    Every frequency that is heard counts about alike. A point counts for less towards a hard pan,
    where one channel is too weak to have a phase.
    """
    bins = int(points.bins.max(initial=0)) + 1
    phases = np.rint(points.phase * (_PHASES / (2 * np.pi))).astype(np.intp) % _PHASES
    weight = np.sqrt(points.weight) * np.abs(np.cos(points.pan * np.pi / 2))
    cells = points.bins * _PHASES + phases
    histograms = np.bincount(cells, weight, minlength=bins * _PHASES).reshape(bins, _PHASES)
    totals = histograms.sum(axis=1, keepdims=True)
    levelled = histograms / (totals + _QUIET_BIN_SHARE * totals.mean() + TINY)
    return levelled, np.arange(bins) * points.bin_hz


def _delay_scores(histograms: Array, cells: Array) -> Array:
    """``(delays,)``: the votes of all bins for the phases in ``(delays, bins)`` ``cells``."""
    bells = _phase_bells(_VOTE_CONCENTRATION)
    votes = histograms @ (bells - bells.mean())  # so that a flat histogram has no vote
    return votes[np.arange(len(votes)), cells].sum(axis=1)


def _phase_bells(concentration: float) -> Array:
    """``(phases, phases)``: a von Mises bell around each cell."""
    offsets = np.subtract.outer(np.arange(_PHASES), np.arange(_PHASES)) * (2 * np.pi / _PHASES)
    return _von_mises(offsets, concentration)


def _von_mises(radians: Array, concentration: float) -> Array:
    """A bell on the circle, with a peak of one at zero."""
    return np.exp(concentration * (np.cos(radians) - 1))


def _position_at(points: Directions, delay_ms: float) -> Position:
    """The position with this delay, and the mean pan of the points whose phase fits it."""
    phase_error = points.phase_error(Position(pan=0, delay_ms=delay_ms))
    weight = np.sqrt(points.weight) * _von_mises(phase_error, _PAN_CONCENTRATION)
    pan = float(weight @ points.pan / (weight.sum() + TINY))
    return Position(pan=round(pan, 3), delay_ms=round(delay_ms, 3))

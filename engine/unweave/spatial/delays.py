"""Sources in a room, where reverberation blurs levels and only time differences remain."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array
from unweave.project.guides import Position
from unweave.spatial.directions import Directions

_PHASES = 32
_STEP_MS = 0.01
_MOST_MS = 6.5
_STANDS_OUT = 0.13


def is_spaced(points: Directions) -> bool:
    """Whether the channels differ mainly in phase, as those of two microphones do."""
    table, hertz = _phase_table(points)
    in_phase = table @ np.cos(2 * np.pi * np.arange(_PHASES) / _PHASES)
    high = (hertz > 1000) & (hertz < 6000)
    return bool(in_phase[high].sum() < 0.7 * table[high].sum())


def find_delays(
    points: Directions, count: int | None, besides: Sequence[Position] = ()
) -> list[Position]:
    """The delays on which most frequencies agree, each found after the earlier are set aside."""
    table, hertz = _phase_table(points)
    delays = np.arange(-_MOST_MS, _MOST_MS, _STEP_MS)
    expected = np.rint(np.outer(delays, hertz) * (_PHASES / 1000)).astype(np.intp) % _PHASES
    offsets = np.subtract.outer(np.arange(_PHASES), np.arange(_PHASES)) * (2 * np.pi / _PHASES)
    narrow, wide = (np.exp(sharpness * (np.cos(offsets) - 1)) for sharpness in (8, 5))
    kernel, rows, found = narrow - narrow.mean(), np.arange(len(table)), list(besides)
    least = _STANDS_OUT * (table @ kernel)[rows, expected].sum(axis=1).max()
    while len(found) < len(besides) + (count or 8):
        taken = [int(np.abs(delays - position.delay_ms).argmin()) for position in found]
        left = table * np.prod(1 - wide[expected[taken]], axis=0)
        scores = (left @ kernel)[rows, expected].sum(axis=1)
        scores[taken] = -np.inf
        if count is None and not scores.max() > least:
            break
        found.append(_with_pan(points, float(delays[scores.argmax()])))
    return sorted(found[len(besides) :], key=lambda position: -position.delay_ms)


def _phase_table(points: Directions) -> tuple[Array, Array]:
    """``(bins, phases)`` and the bins in hertz. Every frequency that is heard counts alike."""
    count = int(points.bins.max(initial=0)) + 1
    phases = np.rint(points.phase * (_PHASES / (2 * np.pi))).astype(np.intp) % _PHASES
    weight = np.sqrt(points.weight) * np.abs(np.cos(points.pan * np.pi / 2))
    table = np.bincount(points.bins * _PHASES + phases, weight, count * _PHASES).reshape(count, -1)
    totals = table.sum(axis=1, keepdims=True)
    return table / (totals + 0.5 * totals.mean() + TINY), np.arange(count) * points.bin_hz


def _with_pan(points: Directions, delay_ms: float) -> Position:
    weight = np.sqrt(points.weight) * np.exp(
        20 * (np.cos(points.phase_error(Position(0, delay_ms))) - 1)
    )
    return Position(
        round(float(weight @ points.pan / (weight.sum() + TINY)), 3), round(delay_ms, 3)
    )

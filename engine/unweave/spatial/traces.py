"""Pan against time, and the paths of sources that move through it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from msgspec.structs import replace
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter, uniform_filter1d

from unweave.arrays import TINY, Array, even_slices
from unweave.audio.recording import Recording
from unweave.project.guides import PathPoint, Position
from unweave.runtime.kernels import kernel
from unweave.runtime.steps import Steps, map_in_steps
from unweave.spatial.directions import points_of
from unweave.spatial.steering import pans_along
from unweave.transforms.stft import Stft

CELL = 0.01
TRACE_PANS = np.linspace(-1, 1, 201)
_WINDOW_S = 0.093
_STEP_S = 0.1
_MOST_STEPS = 36_000
"""A recording of over an hour has longer steps."""
_HERTZ = (60.0, 10_000.0)
_IMPURITY = 0.003
_OUT_OF_PHASE = 0.01
"""The impurity, and the radians off the expected phase, at which a point counts for a half."""
_CLEAR_SHARE = 0.2
"""The share of a step's points that makes a clear peak."""
_RIDGE_PEAK = 0.02
_RESTING_SHARE = 0.2
"""A pan is a source at rest if it has such a peak in so many more steps than those around it."""
_RESTING_CELLS = 3
_FAINT = 0.3
"""Against the mean of all steps, the weight under which a step counts for less."""
_AT_REST_REWARD = 0.05
"""What a path gains on a source at rest, where it cannot be seen. A clear peak gives a half."""
_FASTEST_CELLS = 15
_SHARPEST_TURN = 3
_TURN_COST = 0.15
"""Of a change of speed by one cell a step. It grows with the square."""
_DRAWN_ERROR = 0.12
"""How far from the truth a drawn path may well be."""
_STIFFNESS = 200.0
_REFINING_WIDTHS = (0.04, 0.025, 0.02, 0.02)
_PATH_TOLERANCE = 0.003
_LEAST_HELD = 0.43
_LEAST_CROSSED = 0.24
_LEAST_SPREAD = 0.15
"""A source that moves holds so much of the points that do not rest. Its clear peaks cover so much
pan, and the middle half of them so much."""
_MOST_MOVERS = 3


@dataclass(frozen=True, eq=False)
class Trace:
    step_s: float
    shares: Array
    """``(steps, TRACE_PANS)``: where each step's pure points lie. A row adds up to about one, or
    to less if it has few."""

    @property
    def times(self) -> Array:
        return (np.arange(len(self.shares)) + 0.5) * self.step_s

    @cached_property
    def peaks(self) -> Array:
        """How far the share within about a cell stands out from that around it."""
        near = gaussian_filter1d(self.shares, 1.2, axis=1) * 3
        return np.asarray((near - 3 * uniform_filter1d(self.shares, 21, axis=1)).clip(0))

    def without(self, taken: Array) -> "Trace":
        """The shares of what lies in the other cells, so that a faint source shows."""
        left = self.shares * ~taken
        totals = left.sum(axis=1, keepdims=True)
        return Trace(self.step_s, left / (totals + _FAINT * totals.mean() + np.float32(TINY)))

    def resting(self, known: Sequence[Position] = ()) -> Array:
        """``(steps, TRACE_PANS)`` of bool: where sources rest, and where the ``known`` ones are."""
        is_clear = self.peaks > _RIDGE_PEAK
        sounding = max(np.count_nonzero(is_clear.any(axis=1)), 1)
        often = is_clear.sum(axis=0) / sounding
        lead = often - median_filter(often, 15)
        is_ridge = (lead > _RESTING_SHARE) & (often == maximum_filter1d(often, 7))
        taken = np.tile(maximum_filter1d(is_ridge, 2 * _RESTING_CELLS + 1), (len(is_clear), 1))
        for position in known:
            apart = np.abs(pans_along(position, self.times)[:, None] - TRACE_PANS)
            taken |= apart <= _RESTING_CELLS * CELL
        return taken


def measure_trace(
    recording: Recording, pair: tuple[int, int] = (0, 1), like: Position | None = None
) -> Steps[Trace]:
    """Of the points that have no delay, or the delay and the polarity of a position."""
    stft = Stft.lasting(_WINDOW_S, recording.sample_rate)
    step_s = max(_STEP_S, recording.duration / _MOST_STEPS)
    steps = int(recording.duration / step_s) + 1
    size = len(TRACE_PANS) + 1

    def count(frames: slice) -> tuple[int, Array]:
        """The first step that these frames touch, and their ``(steps, size)`` weights."""
        points = points_of(recording, pair, stft, frames, _HERTZ)
        if not len(points.pan):
            return 0, np.zeros((0, size))
        assert points.seconds is not None
        sideways = points.gains.prod(axis=0) * np.sin(points.phase_error(like or Position(0)) / 2)
        doubt = (points.impurity / _IMPURITY) + (2 * sideways / _OUT_OF_PHASE) ** 2
        weights = points.magnitude / (1 + doubt**2)
        rows = (points.seconds / step_s).astype(int).clip(0, steps - 1)
        cells, beyond = np.divmod((points.pan.clip(-1, 1) + 1) / CELL, 1)
        index = (rows - rows.min()) * size + cells.astype(int)
        length = (np.ptp(rows) + 1) * size
        counts = np.bincount(index, weights * (1 - beyond), length)
        counts += np.bincount(index + 1, weights * beyond, length)
        return int(rows.min()), counts.reshape(-1, size)

    weights = np.zeros((steps, size), np.float32)
    pieces = even_slices(stft.count(recording.frames), 128)
    for first, counts in (yield from map_in_steps(count, pieces)):
        weights[first : first + len(counts)] += counts
    totals = weights.sum(axis=1, keepdims=True)
    return Trace(step_s, weights[:, :-1] / (totals + 0.1 * totals.mean() + np.float32(TINY)))


def corrected_path(trace: Trace, drawn: Position, others: Sequence[Position]) -> Position:
    """The trace that lies along a drawn path. Where there is none, the path stays as it is."""
    expected = pans_along(drawn, trace.times)
    taken = trace.resting(others)
    straying = 0.1 * ((TRACE_PANS - expected[:, None]) / _DRAWN_ERROR) ** 2
    pans = _best_path(_rewards(trace, taken) - straying)
    return _along(drawn, trace, _refined(trace, taken, pans, expected))


def follow_trace(trace: Trace, seconds: float, pan: float, others: Sequence[Position]) -> Position:
    """The source whose trace is near a point. It has no path if it rests."""
    step = int(np.clip(seconds / trace.step_s, 0, len(trace.shares) - 1))
    is_near = np.abs(TRACE_PANS - pan) < 0.06
    around = trace.peaks[max(step - 1, 0) : step + 2].sum(axis=0) + 1e-6
    cell = int((around * is_near / (1 + (20 * (TRACE_PANS - pan)) ** 2)).argmax())
    if trace.resting()[step, cell]:
        ridge = trace.peaks.sum(axis=0) * (np.abs(TRACE_PANS - TRACE_PANS[cell]) < 0.05)
        return Position(round(float(TRACE_PANS[ridge.argmax()]), 3))
    taken = trace.resting(others)
    rewards = _rewards(trace, taken)
    rewards[step, np.abs(np.arange(len(TRACE_PANS)) - cell) > 4] = -1e4
    return _along(Position(0), trace, _refined(trace, taken, _best_path(rewards)))


def find_movers(trace: Trace, known: Sequence[Position] = ()) -> list[Position]:
    """The sources that plainly move, beside the ``known`` ones."""
    found: list[Position] = []
    while len(found) < _MOST_MOVERS:
        taken = trace.resting([*known, *found])
        pans = _refined(trace, taken, _best_path(_rewards(trace, taken)))
        if not _is_a_source(trace.without(taken), pans):
            break
        found.append(_along(Position(0), trace, pans))
    return found


def _is_a_source(trace: Trace, pans: Array) -> bool:
    """Whether a path follows a source, and not chance peaks or a wide sound."""
    cells = np.rint((pans + 1) / CELL).astype(int)
    seen = cells[trace.peaks[np.arange(len(cells)), cells] > _CLEAR_SHARE]
    if 2 * CELL * len(np.unique(seen // 2)) < _LEAST_CROSSED:
        return False
    held = trace.shares[np.abs(TRACE_PANS - pans[:, None]) < 3.5 * CELL].sum() / trace.shares.sum()
    spread = CELL * np.ptp(np.percentile(seen, [25, 75]))
    return bool(held > _LEAST_HELD and spread > _LEAST_SPREAD)


def _rewards(trace: Trace, taken: Array) -> Array:
    peaks = trace.without(taken).peaks
    return np.where(taken, _AT_REST_REWARD, peaks / (peaks + _CLEAR_SHARE)).astype(np.float32)


def _best_path(rewards: Array) -> Array:
    return np.asarray(TRACE_PANS[_climb(np.ascontiguousarray(rewards, np.float32))])


def _climb(rewards: Array) -> Array:
    """The cell in each step, on the path whose rewards most exceed the cost of its turns. It is a
    Viterbi search over place and speed, so a path keeps its course through a crossing."""
    steps, cells = rewards.shape
    speeds = 2 * _FASTEST_CELLS + 1
    turns = np.zeros((steps, speeds, cells), np.int8)
    best = np.zeros((speeds, cells), np.float32)
    _advance(rewards, best, np.empty_like(best), turns)
    speed, cell = divmod(int(best.argmax()), cells)
    path = np.empty(steps, np.int64)
    for step in range(steps - 1, -1, -1):
        path[step] = cell
        speed, cell = speed - int(turns[step, speed, cell]), cell - (speed - _FASTEST_CELLS)
    return path


@kernel
def _advance(rewards: Array, best: Array, before: Array, turns: Array) -> None:
    """`_climb`'s forward pass. It calls nothing of NumPy's, which would treble its compiling."""
    steps, speeds, cells = turns.shape
    top = np.float32(0)
    for step in range(steps):
        for speed in range(speeds):
            for cell in range(cells):
                before[speed, cell], best[speed, cell] = best[speed, cell] - top, -1e9
        top = np.float32(-1e9)
        for speed in range(speeds):
            move = speed - _FASTEST_CELLS
            first, stop = (move, cells) if move > 0 else (0, cells + move)
            arrival, taken = best[speed, first:], turns[step, speed, first:]
            for earlier in range(speeds):
                turn = speed - earlier
                if -_SHARPEST_TURN <= turn <= _SHARPEST_TURN:
                    cost = np.float32(_TURN_COST * turn * turn + 0.002 * abs(move))
                    so_far = before[earlier, first - move :]
                    for n in range(stop - first):
                        if so_far[n] - cost > arrival[n]:
                            arrival[n], taken[n] = so_far[n] - cost, turn
            for cell in range(cells):
                best[speed, cell] += rewards[step, cell]
                top = best[speed, cell] if best[speed, cell] > top else top


def _refined(trace: Trace, taken: Array, pans: Array, expected: Array | None = None) -> Array:
    """A smooth curve through the middle of the points near a path. With none, it is drawn to the
    ``expected`` pans."""
    visible = trace.without(taken).shares + 0.1 * trace.shares * taken
    fallback = pans if expected is None else expected
    for width in _REFINING_WIDTHS:
        near = visible * np.exp(-0.5 * ((TRACE_PANS - pans[:, None]) / width) ** 2)
        weights = 10 * near.sum(axis=1) ** 2
        middles = near @ TRACE_PANS / (near.sum(axis=1) + TINY)
        pans = _whittaker(weights * middles + 1e-3 * fallback, weights + 1e-3)
    return pans.clip(-1, 1)


def _whittaker(weighted: Array, weights: Array) -> Array:
    """The weighted least squares under a penalty on third differences."""
    difference = np.array([-1.0, 3, -3, 1])
    bands = np.zeros((len(difference), len(weights)))
    count = max(len(weights) - 3, 0)
    for lag in range(len(difference)):
        for place in range(len(difference) - lag):
            bands[lag, place : place + count] += difference[place] * difference[place + lag]
    bands *= _STIFFNESS
    bands[0] += weights
    return np.asarray(solveh_banded(bands[: len(weights)], weighted, lower=True))


def _along(like: Position, trace: Trace, pans: Array) -> Position:
    path = thinned(trace.times, pans, _PATH_TOLERANCE)
    return replace(like, path=path, pan=round(float(pans.mean()), 3))


def thinned(times: Array, pans: Array, tolerance: float) -> tuple[PathPoint, ...]:
    """The few points of a curve from which straight lines come so near to all the others."""
    kept = {0, len(times) - 1}
    waiting = [(0, len(times) - 1)]
    while waiting:
        first, last = ends = waiting.pop()
        inner = slice(first, last + 1)
        errors = np.abs(np.interp(times[inner], times[[*ends]], pans[[*ends]]) - pans[inner])
        if errors.max() > tolerance:
            kept.add(worst := first + int(errors.argmax()))
            waiting += [(first, worst), (worst, last)]
    return tuple((round(float(times[n]), 3), round(float(pans[n]), 4)) for n in sorted(kept))

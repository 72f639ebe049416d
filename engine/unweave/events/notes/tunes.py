"""Finding a hummed tune among a recording's notes, in any key and at the hummer's own pace.

It is dynamic time warping with one more axis, the transposition, along which the hummer may drift.
Among several voices, any tune fits somewhere. So a match must beat the same tune backwards and
upside down.
"""

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.events.notes.note import NoteTable
from unweave.networks.note_cues import CLASSES, HOP_S, KEYS, LOWEST_KEY
from unweave.runtime.kernels import kernel
from unweave.runtime.stages import nth
from unweave.runtime.steps import Steps, map_in_steps

_STRIDE = 4
_STEP_S = _STRIDE * HOP_S
_ROWS_IN_A_KEY = 2
_ROWS = _ROWS_IN_A_KEY * KEYS
_OUT_OF_TUNE_KEYS = 0.5
"""The spread of a hummer's errors."""
_LONGEST_REST_S = 0.5
_PHRASE_S = 20
"""Humming is matched in pieces of at most this length."""
_LEAST_HUMMED_S = 1.5
_QUIET_DB = -20
_COMPASS_KEYS = 12
"""Notes in the humming that are fainter, or further from its middle, are of the room."""
_ONSET_REWARD = 1.0
_PACE_COST = 0.15
_DRIFT_COST = 2.0
_OFF_THE_LINE = 0.4
"""What the notes of the other lines count for, when one line is tried."""
_LEAST_LEAD = 0.06
"""How much better than the decoys each hummed step must fit."""
_DOUBLED_FIT = 0.75
_DOUBLED_S = 0.5
"""A singer has the tune too if it fits them nearly as well, at about the same time."""
_STEPS_AT_ONCE = 3000
_NEAR_S = 4
"""How far from where it is expected a tune is looked for first."""


def match_tune(
    hummed: NoteTable, notes: NoteTable, lines: Array, offset_s: float | None = None
) -> Steps[Array]:
    """For each of the notes, the share of it that the humming matches. All are zero if it matches
    nothing. ``lines`` has the number of each note's part, and ``offset_s`` is how late the humming
    is, if it was hummed along."""
    matched = np.zeros(len(notes))
    steps, rows, onsets = _tune(hummed)
    if not (len(notes) and len(steps)):
        return matched
    picture = _Picture(notes, lines)
    phrases = even_slices(len(steps), round(_PHRASE_S / _STEP_S))
    for number, phrase in enumerate(phrases):
        windows = [slice(0, picture.steps)]
        if offset_s is not None:
            start, stop = (
                steps[phrase][[0, -1]] + np.array([-_NEAR_S, _NEAR_S]) / _STEP_S
            ).tolist()
            windows[:0] = [slice(*(max(int(n - offset_s / _STEP_S), 0) for n in (start, stop)))]
        for window in windows:
            matching = picture.match(rows[phrase], onsets[phrase], window)
            if len(path := (yield from nth(number, len(phrases), matching))):
                np.add.at(matched, picture.notes_along(path), _STEP_S)
                break
    return np.minimum(matched / (notes.stops - notes.starts), 1)


def _tune(hummed: NoteTable) -> tuple[Array, Array, Array]:
    """The steps of the humming, with long rests cut short; the row of each, or -1 in a rest; and
    whether a note begins there."""
    count = int(hummed.stops.max(initial=0) / _STEP_S) + 1
    rows, onsets = np.full(count, -1), np.zeros(count, bool)
    middle = np.median([key for note in hummed.notes for key in note.keys] or [0])
    for note in sorted(hummed.notes, key=lambda note: note.chance * len(note.keys)):
        if note.level_db > _QUIET_DB and abs(note.key - middle) < _COMPASS_KEYS:
            first, stop = _steps_of(note.first, note.stop)
            rows[first:stop] = round(_ROWS_IN_A_KEY * (note.key - LOWEST_KEY))
            onsets[first:stop] = np.arange(first, min(stop, count)) == first
    sung = np.flatnonzero(rows >= 0)
    if len(sung) * _STEP_S < _LEAST_HUMMED_S:
        return sung[:0], rows[:0], onsets[:0]
    steps = np.arange(sung[0], sung[-1] + 1)
    steps = steps[
        (steps - sung[np.searchsorted(sung, steps, "right") - 1]) * _STEP_S <= _LONGEST_REST_S
    ]
    return steps, rows[steps], onsets[steps]


def _steps_of(first: int, stop: int) -> tuple[int, int]:
    return round(first / _STRIDE), max(round(stop / _STRIDE), round(first / _STRIDE) + 1)


class _Picture:
    """How well a pitch fits the recording at each row and step."""

    def __init__(self, notes: NoteTable, lines: Array) -> None:
        self.steps = int(notes.stops.max() / _STEP_S) + 2
        sung = np.minimum(1.5 * notes.column("classes")[:, CLASSES.index("voice")], 1)
        self._members = np.array([sung, *(lines == n for n in range(lines.max() + 1))], np.float32)
        """How much each note belongs to the singing, and to each line."""
        self._nearest = np.full((_ROWS, self.steps), -1, np.int32)
        self._fits = np.zeros((_ROWS, self.steps), np.float32)
        self._onsets = np.zeros_like(self._fits)
        keys = LOWEST_KEY + np.arange(_ROWS) / _ROWS_IN_A_KEY
        for index in np.argsort(-sung, kind="stable").tolist():
            note = notes.notes[index]
            first, stop = _steps_of(note.first, note.stop)
            fit = np.exp(-0.5 * ((keys[:, None] - note.key) / _OUT_OF_TUNE_KEYS) ** 2)
            self._nearest[:, first:stop][fit > self._fits[:, first:stop] + 0.2] = index
            for plane, steps in (
                (self._fits, slice(first, stop)),
                (self._onsets, slice(first, first + 1)),
            ):
                np.maximum(plane[:, steps], fit, out=plane[:, steps])

    def match(self, rows: Array, onsets: Array, window: slice) -> Steps[Array]:
        """``(count, 2)`` rows and steps at which a tune lies. Empty unless it beats its decoys."""
        is_sung = rows >= 0
        mirrored = np.where(is_sung, rows[is_sung].min() + rows.max() - rows, -1)
        backwards = np.append(True, onsets[:0:-1] | ~is_sung[:0:-1]) & is_sung[::-1]
        tunes = [
            (rows, onsets),
            (mirrored, onsets),
            (rows[::-1], backwards),
            (mirrored[::-1], backwards),
        ]
        pieces = even_slices(
            min(window.stop, self.steps) - window.start, _STEPS_AT_ONCE, start=window.start
        )
        windows = [
            slice(max(each.start - 2 * len(rows), window.start), each.stop) for each in pieces
        ]

        def best(tune: tuple[Array, Array]) -> tuple[float, Array]:
            return max((self._best(*tune, each) for each in windows), key=lambda found: found[0])

        (score, path), *decoys = yield from map_in_steps(best, tunes, per_core=1)
        is_clear = score > max(each for each, _ in decoys) + _LEAST_LEAD * is_sung.sum()
        return path if is_clear else path[:0]

    def notes_along(self, path: Array) -> Array:
        nearest = self._nearest[path[:, 0], path[:, 1]]
        return np.asarray(nearest[nearest >= 0])

    def _best(self, rows: Array, onsets: Array, window: slice) -> tuple[float, Array]:
        """The score and the path of a tune along the line that it fits best. Where that line
        doubles a singer, the singer is meant."""
        rows = np.where(rows >= 0, rows - rows[rows >= 0].min(), -1)
        found = {-1: (0.0, np.zeros((0, 2), int))}
        nearest = self._nearest[:, window]
        for line, members in enumerate(self._members):
            belonging = np.append(members, np.float32(0))[nearest]
            if not len(used := np.flatnonzero((belonging > 0.5).any(axis=1))):
                continue
            span = slice(max(used[0] - 4, 0), max(used[-1] + 5, used[0] + rows.max() + 1))
            share = _OFF_THE_LINE + (1 - _OFF_THE_LINE) * belonging[span]
            fits, starts = (share * plane[span, window] for plane in (self._fits, self._onsets))
            if len(fits) > rows.max():
                score, path = _warp(rows, onsets.astype(int), fits, starts)
                found[line] = (score, path + np.array([span.start, window.start]))
        score, path = max(found.values(), key=lambda each: each[0])
        sung_score, sung = found.get(0, found[-1])
        is_doubled = sung_score > _DOUBLED_FIT * score > 0 and (
            np.abs(sung - path)[:, 1].mean() * _STEP_S < _DOUBLED_S
        )
        return score, sung if is_doubled else path


@kernel
def _warp(rows: Array, onsets: Array, fits: Array, starts: Array) -> tuple[float, Array]:
    """The best score of a tune's steps on ``(rows, steps)`` planes, and its ``(count, 2)`` path.

    Each step of the tune goes on by one or two steps of the recording, or stays for once. Where a
    note begins, the transposition may change by a row.
    """
    count, shifts, steps = len(rows), len(fits) - rows.max(), fits.shape[1]
    moves = np.ones((count + 1, shifts, steps), np.int8)
    scores = np.zeros((shifts, steps + 2), np.float32)
    for n in range(count):
        before = scores
        scores = np.full_like(before, -1e9)
        for shift in range(shifts):
            best, move = scores[shift, 2:], moves[n, shift]
            for origin in range(max(shift - onsets[n], 0), min(shift + onsets[n] + 1, shifts)):
                for pace in range(3):
                    cost = np.float32(_PACE_COST * (pace != 1) + _DRIFT_COST * (origin != shift))
                    earlier, last_move = before[origin, 2 - pace :], moves[n - 1, origin]
                    for step in range(steps):
                        if earlier[step] - cost > best[step] and (pace or last_move[step] % 3):
                            best[step] = earlier[step] - cost
                            move[step] = 3 * (origin - shift + 1) + pace
            for step in range(steps if rows[n] >= 0 else 0):
                row = shift + rows[n]
                best[step] += fits[row, step] + _ONSET_REWARD * onsets[n] * starts[row, step]
    end = int(scores[:, 2:].argmax())
    shift, step = end // steps, end % steps
    total = scores[shift, step + 2]
    path = np.empty((count, 2), np.int64)
    for n in range(count - 1, -1, -1):
        path[n, 0], path[n, 1] = shift + rows[n], step
        move = moves[n, shift, step]
        shift, step = min(max(shift + move // 3 - 1, 0), shifts - 1), max(step - move % 3, 0)
    return float(total), path[rows >= 0]

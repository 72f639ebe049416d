"""From the network's peaks to notes: link them in time, and cut where a new note begins."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise, product

import numpy as np
from scipy.ndimage import median_filter

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.events.notes.note import SURE_CHANCE, Note, NoteTable
from unweave.networks.note_cues import HOP_S
from unweave.networks.notes import Peaks, pitch_peaks
from unweave.project.pitches import Curve, hertz_key
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import WorkCache

_GLIDE_KEYS = 0.75
"""The most that a pitch moves from one frame to the next."""
_LONGEST_GAP = 3
"""The frames in which a note may be lost, and go on."""
_ONSET = 0.3
_SURE_ONSET = 0.7
_SWELL_DB = 1.0
"""Short of a sure onset, a note must swell by so much. A drum's hit over a held note does not."""
_STEP_KEYS = 0.7
_STEP_FRAMES = 5
"""A pitch that stays so far from its mean for so long is a new note, where a vibrato comes back."""
_SOUNDING = 0.3
"""The share of a note's highest chances from which it has begun, and under which it has ended."""
_LEAST_CHANCE = 0.1
_LEAST_FRAMES_IN_DOUBT = 7
_LEAST_FRAMES = 4
_MOST_UNKNOWN = 0.1
_FAINTEST_DB = -40
"""Fainter notes, against the loud ones, are bleed or echoes."""


class _Finding(Stages):
    listening = Stage(9, "Finding the notes")
    linking = Stage(1, "Finding the notes")


def find_notes(
    sound: Recording, cache: WorkCache | None = None, pair: tuple[int, int] = (0, 1)
) -> Steps[NoteTable]:
    """The notes of a recording, a stem or a clip, by their starts, with those that are in doubt.
    The ``pair`` are the channels that give a pan."""
    if cache:
        finding = partial(find_notes, sound, None, pair)
        return (yield from cache.recall(("notes", pair), finding, NoteTable.size))
    peaks = yield from _Finding.listening.run(pitch_peaks(sound, pair))
    notes = yield from _Finding.linking.run(notes_of(peaks))
    late = round(sound.start / sound.sample_rate / HOP_S)
    return NoteTable([replace(note, first=note.first + late) for note in notes])


def notes_of(peaks: Peaks) -> Steps[list[Note]]:
    notes: list[Note] = []
    for count, track in enumerate(_tracks(peaks)):
        if not count % 500:
            yield Step(track[0] / len(peaks.frames))
        if peaks.chances[track].max() > _LEAST_CHANCE:
            pieces = (
                rows for each in _cut(peaks, np.array(track)) for rows in _trimmed(peaks, each)
            )
            notes += (_note(peaks, rows) for rows in pieces)
    loud_db = float(np.percentile([note.level_db for note in notes if note.is_sure] or [0], 90))
    notes = [replace(note, level_db=note.level_db - loud_db) for note in notes]
    return sorted((n for n in notes if n.level_db > _FAINTEST_DB), key=lambda note: note.first)


def notes_along(curve: Curve, duration: float) -> list[Note] | None:
    """The notes of a pitch track. None unless it is known for nearly all the ``duration``."""
    [hertz] = curve.at(np.arange(0, duration, HOP_S))
    if np.isnan(hertz).mean() > _MOST_UNKNOWN:
        return None
    keys = hertz_key(np.nan_to_num(hertz))
    runs = np.split(np.arange(len(keys)), np.flatnonzero(np.abs(np.diff(keys)) > _GLIDE_KEYS) + 1)
    pieces = (
        piece for run in runs if hertz[run[0]] > 0 for piece in np.split(run, _steps(keys[run]))
    )
    return [Note(int(piece[0]), keys[piece]) for piece in pieces if len(piece) > 1]


def _tracks(peaks: Peaks) -> Iterator[list[int]]:
    """The rows of each run of peaks that follow each other closely, as it ends."""
    frames, keys = peaks.frames.tolist(), peaks.keys.tolist()
    running: list[list[int]] = []
    edges = np.flatnonzero(np.diff(frames, prepend=-1, append=-1)).tolist()
    for first, stop in pairwise(edges):
        now = frames[first]
        yield from (track for track in running if now - frames[track[-1]] > _LONGEST_GAP + 1)
        running = [track for track in running if now - frames[track[-1]] <= _LONGEST_GAP + 1]
        links = sorted(
            (apart + now - frames[track[-1]], row, track)
            for track, row in product(running, range(first, stop))
            if (apart := abs(keys[row] - keys[track[-1]])) < _GLIDE_KEYS
        )
        free = set(range(first, stop))
        for _, row, track in links:
            if row in free and track[-1] < first:
                track.append(row)
                free.remove(row)
        running += [[row] for row in sorted(free)]
    yield from running


def _cut(peaks: Peaks, rows: Array) -> list[Array]:
    """Cut a track at its onsets, and then where its pitch steps."""
    onsets = peaks.onsets[rows]
    is_onset = (onsets > _ONSET) & (onsets > np.roll(onsets, 1)) & (onsets >= np.roll(onsets, -1))
    is_onset[:_LEAST_FRAMES] = False
    cuts = [
        n
        for n in np.flatnonzero(is_onset).tolist()
        if onsets[n] > _SURE_ONSET or _swells(peaks, rows, n)
    ]
    struck = np.split(rows, cuts)
    return [piece for each in struck for piece in np.split(each, _steps(peaks.keys[each]))]


def _swells(peaks: Peaks, rows: Array, onset: int) -> bool:
    """Whether a track is louder soon after a frame than at its quietest around it."""
    powers = peaks.powers[rows[onset - _LEAST_FRAMES : onset + 2 * _LEAST_FRAMES]].sum(axis=1)
    after, around = powers[-_LEAST_FRAMES:], powers[: 2 * _LEAST_FRAMES]
    return bool(np.median(after) > around.min() * 10 ** (_SWELL_DB / 10))


def _steps(keys: Array) -> list[int]:
    """The frames at which a slur reaches a new note."""
    if np.ptp(keys) < _STEP_KEYS:
        return []
    smooth = median_filter(keys, _STEP_FRAMES, mode="nearest")
    cuts = [0]
    while len(rest := smooth[cuts[-1] :]) >= _LEAST_FRAMES + _STEP_FRAMES:
        means = np.cumsum(rest) / np.arange(1, len(rest) + 1)
        ahead = np.lib.stride_tricks.sliding_window_view(rest, _STEP_FRAMES)[_LEAST_FRAMES:]
        apart = ahead - means[_LEAST_FRAMES - 1 : -_STEP_FRAMES, None]
        has_left = (apart.min(axis=1) > _STEP_KEYS) | (apart.max(axis=1) < -_STEP_KEYS)
        if not has_left.any():
            break
        cuts.append(cuts[-1] + _LEAST_FRAMES + int(has_left.argmax()))
    return cuts[1:]


def _trimmed(peaks: Peaks, rows: Array) -> list[Array]:
    """The rows without their faint ends, which may be notes of their own."""
    if len(rows) < _LEAST_FRAMES:
        return []
    chances = peaks.chances[rows]
    first, last = np.flatnonzero(chances >= _SOUNDING * np.sort(chances)[-_LEAST_FRAMES])[[0, -1]]
    chance = chances[first : last + 1].mean()
    is_long = last - first + 1 >= (
        _LEAST_FRAMES if chance >= SURE_CHANCE else _LEAST_FRAMES_IN_DOUBT
    )
    middle = [rows[first : last + 1]] if is_long and chance >= _LEAST_CHANCE else []
    return _trimmed(peaks, rows[:first]) + middle + _trimmed(peaks, rows[last + 1 :])


def _note(peaks: Peaks, rows: Array) -> Note:
    chances, frames = peaks.chances[rows], peaks.frames[rows]
    left, right = peaks.powers[rows].mean(axis=0, dtype=float)
    timbre = chances @ peaks.timbres[rows]
    return Note(
        first=int(frames[0]),
        keys=np.interp(np.arange(frames[0], frames[-1] + 1), frames, peaks.keys[rows]),
        chance=float(chances.mean()),
        level_db=10 * np.log10(left + right),
        pan=np.arctan(np.sqrt(right / left)) * 4 / np.pi - 1,
        classes=chances @ peaks.classes[rows] / chances.sum(),
        timbre=timbre / (np.linalg.norm(timbre) + 1e-9),
    )

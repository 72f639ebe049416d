"""The note under a point: follow its partial both ways, and then find the rest of its series.

Frequencies are counted in bins here, and levels in decibels.
"""

from math import gcd

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.events.wand.picture import Picture
from unweave.project.marks import Harmonics, Point
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

_WINDOW_S = 0.093
_SNAP = 0.05
"""How far from the point a peak is looked for, against its frequency."""
_FALL_AT_THE_SNAP_DB = 12
"""How much louder a peak `_SNAP` away must be, to be taken for the one that is meant."""
_SURROUNDING_BINS = 12
_PROMINENT_DB = 7.0
"""How far a partial stands above the median of the bins to either side."""
_JITTER_BINS = 0.5
_JITTER = 0.012
"""How much its path may bend from frame to frame, in bins and against its frequency. The peaks of
a noise are as prominent, but they jump about."""

# Where a note ends.
_GLIDE = 0.02
_MOST_GLIDE_BINS = 5
"""How far a partial may move from one frame to the next: against its frequency, and at most."""
_DRIFT_SEMITONES = 0.9
"""How far a note may drift from its median so far: more than a vibrato, less than a slur."""
_FADED_DB = 20.0
"""How far below its loudest frame a note ends."""
_NEW_ATTACK_DB = 7.0
"""The depth of a dip, with a rise after it, that parts two notes of the same pitch."""
_LEAST_FRAMES = 4

# Which partials belong to it.
_LOWEST_HZ = 45
_HIGHEST_NUMBER = 16
"""The highest harmonic number that the partial under the point may have."""
_MOST_PARTIALS = 40
_VISIBLE_DB = 3.5
"""How far a partial must stand above the valleys halfway to its neighbours."""
_CLEAR_DB = 7.0
_FAINT_DB = 16
"""The limits for a partial that proves a lower fundamental: how far it must stand out, and how far
it may be below the partial under the point."""
_PRESENT_SHARE = 0.8
"""The share that must be present of the partials that a lower fundamental would add."""
_LONGEST_GAP = 3
"""The most partials in a row that may be missing before the series ends."""


def note_at(recording: Recording, point: Point, reach_s: float) -> Harmonics | None:
    """The note under a point, or None if no partial lasts there."""
    time, hertz = point
    stft = Stft.lasting(_WINDOW_S, recording.sample_rate, overlap=4)
    picture = Picture.around(recording, pooled(stft, 0), time, reach_s)
    level = picture.level
    bin_hz = float(stft.frequencies[1])
    frame = picture.frame_at(time)
    start = _meant_peak(level[:, frame], hertz / bin_hz)
    earlier = _follow(level[:, frame::-1], start)
    track = np.array([*earlier[:0:-1], *_follow(level[:, frame:], start)])
    if len(track) < _LEAST_FRAMES:
        return None
    frames = frame - len(earlier[1:]) + np.arange(len(track))
    is_steady = np.median(np.abs(np.diff(track, 2))) < _JITTER_BINS + _JITTER * start
    if not is_steady or np.median(list(map(_prominence, level.T[frames], track))) < _PROMINENT_DB:
        return None
    series = _Series(level[:, frames], track)
    number = series.number_of_the_track(lowest_bin=_LOWEST_HZ / bin_hz)
    times = picture.times[frames].clip(0).round(4).tolist()
    fundamental = (track * bin_hz / number).round(2).tolist()
    return Harmonics(tuple(zip(times, fundamental, strict=True)), partials=series.length(number))


def _meant_peak(column: Array, near: float) -> float:
    reach = max(_SNAP * near, 2)
    distance = (np.arange(len(column)) - near) / reach
    return _peak(column, float(np.argmax(column - _FALL_AT_THE_SNAP_DB * distance**2)))


def _peak(column: Array, near: float) -> float:
    """The highest bin within a glide of ``near``, refined by a parabola through its neighbours."""
    reach = min(max(_GLIDE * near, 1), _MOST_GLIDE_BINS)
    low = int(np.clip(round(near - reach), 1, len(column) - 2))
    top = low + int(column[low : min(round(near + reach), len(column) - 2) + 1].argmax())
    below, at, above = column[top - 1 : top + 2].tolist()
    curvature = max(2 * at - below - above, 1e-3)
    return top + float(np.clip((above - below) / (2 * curvature), -0.5, 0.5))


def _prominence(column: Array, place: float) -> float:
    top = round(place)
    around = column[max(top - _SURROUNDING_BINS, 0) : top + _SURROUNDING_BINS + 1]
    return float(column[top] - np.median(around))


def _follow(level: Array, start: float) -> list[float]:
    """A partial's bin in each frame from the first, for as long as it is the same note."""
    track = [start]
    levels = [float(level[round(start), 0])]
    for column in level.T[1:]:
        place = _peak(column, track[-1])
        here = float(column[round(place)])
        has_left = 12 * abs(np.log2(place / np.median(track))) > _DRIFT_SEMITONES
        if has_left or here < max(levels) - _FADED_DB or _prominence(column, place) < 0:
            break
        loudest = int(np.argmax(levels))
        dip = loudest + int(np.argmin(levels[loudest:]))
        if min(here, levels[loudest]) - levels[dip] > _NEW_ATTACK_DB:
            return track[: dip + 1]
        track.append(place)
        levels.append(here)
    return track


class _Series:
    """The partials that move with a ``(frames,)`` track through a ``(bins, frames)`` level."""

    def __init__(self, level: Array, track: Array) -> None:
        self._level = level
        self._track = track

    def number_of_the_track(self, lowest_bin: float) -> int:
        """Which partial it is. A lower fundamental is believed only if what it adds is there."""
        own_level = self._along(np.ones(1))[0]
        highest = int(min(np.median(self._track) / lowest_bin, _HIGHEST_NUMBER))
        best = 1
        for number in range(2, highest + 1):
            numbers = np.arange(max(number - 4, 1), number + 4)
            added = numbers[[gcd(each, number) == 1 for each in numbers.tolist()]]
            is_loud = self._along(added / number) > own_level - _FAINT_DB
            if np.mean((self._contrast(added, number) > _CLEAR_DB) & is_loud) >= _PRESENT_SHARE:
                best = number if best == 1 or number % best == 0 else best
        return best

    def length(self, number: int) -> int:
        """How many partials it has, if the track is the one of this number."""
        last = number
        numbers = np.arange(number + 1, _MOST_PARTIALS + 1)
        for each in numbers[self._contrast(numbers, number) > _VISIBLE_DB].tolist():
            if each - last <= _LONGEST_GAP + 1:
                last = each
        return last

    def _contrast(self, numbers: Array, number: int) -> Array:
        """These partials' levels over their valleys, if the track is the partial of this number."""
        valleys = [self._along((numbers + side) / number) for side in (-0.5, 0.5)]
        return self._along(numbers / number) - np.mean(valleys, axis=0)

    def _along(self, ratios: Array) -> Array:
        """``(ratios,)``: the mean level along the track with its frequencies times each."""
        bins = np.rint(np.outer(ratios, self._track)).astype(int).clip(0, len(self._level) - 1)
        levels: Array = self._level[bins, np.arange(len(self._track))].mean(axis=1)
        return levels

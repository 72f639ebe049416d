"""A tone that is no note, such as a beep or a whistle: follow it both ways, and count its partials.

Frequencies are counted in bins here, and levels in decibels.
"""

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

# Where a tone ends.
_GLIDE = 0.02
_MOST_GLIDE_BINS = 5
"""How far a partial may move from one frame to the next: against its frequency, and at most."""
_DRIFT_SEMITONES = 0.9
"""How far a tone may drift from its median so far: more than a vibrato, less than a slur."""
_FADED_DB = 20.0
"""How far below its loudest frame a tone ends."""
_NEW_ATTACK_DB = 7.0
"""The depth of a dip, with a rise after it, that parts two tones of the same pitch."""
_LEAST_FRAMES = 4

# Which partials belong to it.
_MOST_PARTIALS = 40
_VISIBLE_DB = 3.5
"""How far a partial must stand above the valleys halfway to its neighbours."""
_LONGEST_GAP = 3
"""The most partials in a row that may be missing before the series ends."""


def tone_at(recording: Recording, point: Point, reach_s: float) -> Harmonics | None:
    """The tone under a point, or None if no partial lasts there."""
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
    times = picture.times[frames].clip(0).round(4).tolist()
    fundamental = (track * bin_hz).round(2).tolist()
    return Harmonics(
        tuple(zip(times, fundamental, strict=True)), partials=_partials(level[:, frames], track)
    )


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
    """A partial's bin in each frame from the first, for as long as it is the same tone."""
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


def _partials(level: Array, track: Array) -> int:
    """How many multiples of a ``(frames,)`` track stand out in a ``(bins, frames)`` level."""

    def along(ratios: Array) -> Array:
        bins = np.rint(np.outer(ratios, track)).astype(int).clip(0, len(level) - 1)
        return np.asarray(level[bins, np.arange(len(track))].mean(axis=1))

    numbers = np.arange(2, _MOST_PARTIALS + 1)
    contrasts = along(numbers) - (along(numbers - 0.5) + along(numbers + 0.5)) / 2
    last = 1
    for number in numbers[contrasts > _VISIBLE_DB].tolist():
        if number - last <= _LONGEST_GAP + 1:
            last = number
    return last

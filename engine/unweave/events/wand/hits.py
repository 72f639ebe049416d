"""The hit under a point: its attack, the bands that rise with it, and how long each rings."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.events.wand.picture import Picture
from unweave.project.marks import Lasso, Point
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

_WINDOW_S = 0.023
_BAND_WIDTH = 0.26
"""A band's width: a third of an octave."""
_LONGEST_S = 1.5
_ATTACK_FRAMES = 5
"""Frames in an attack, about 30 ms. Its rise is their level against that of as many before."""
_SWELL_FRAMES = 16
"""How long a band may go on rising, as the lowest do while a kick drum's pitch falls."""
_EARLIEST_S = 0.35
_LATEST_S = 0.05
"""How far before and after the point its attack may be."""
_FALL_IN_A_SECOND_DB = 25
"""How much more an attack a second from the point must rise, to be the one that is meant."""
_LEAST_RISE_DB = 5.0
"""The least rise of a hit at the point's own frequency."""
_RISING_DB = 3.0
"""The rise that makes a band part of a hit, until it is back within this of its level before."""
_FADED_DB = 25.0
"""How far below its peak a band has stopped ringing, even if it is still above the background."""
_LEAST_BANDS = 3
"""The fewest bands in a hit. Fewer may rise together by chance."""
_MARGIN_S = 0.025
"""The margin around the outline, as the windows of a separation are longer than those here."""


def hit_at(recording: Recording, point: Point) -> Lasso | None:
    """The hit under a point, or None if nothing starts suddenly there."""
    time, hertz = point
    bands = pooled(Stft.lasting(_WINDOW_S, recording.sample_rate, overlap=4), _BAND_WIDTH)
    picture = Picture.around(recording, bands, time, _LONGEST_S)
    level = uniform_filter1d(picture.level, _ATTACK_FRAMES, axis=1)
    before = np.pad(level, ((0, 0), (_ATTACK_FRAMES + 1, 0)), "edge")[:, : level.shape[1]]
    rise = uniform_filter1d(level - before, 3, axis=0)
    band = min(int(np.searchsorted(bands.edges[1:], hertz)), len(bands) - 1)
    lead = time - picture.times
    merit = rise[band] - _FALL_IN_A_SECOND_DB * np.abs(lead)
    attack = int(np.where((lead > -_LATEST_S) & (lead < _EARLIEST_S), merit, -np.inf).argmax())
    if rise[band, attack] < _LEAST_RISE_DB:
        return None
    still = np.flatnonzero(rise[:, attack] < _RISING_DB)
    low = int(still[still < band].max(initial=-1)) + 1
    high = int(still[still > band].min(initial=len(bands)))
    lengths = [_ring(level[n, attack:], before[n, attack]) for n in range(low, high)]
    stops = picture.times[attack + median_filter(lengths, 3, mode="nearest")] + _MARGIN_S
    if high - low < _LEAST_BANDS or time > stops[band - low] + _LATEST_S:
        return None
    start = max(picture.times[attack] - _ATTACK_FRAMES / 2 * bands.stft.hop_s - _MARGIN_S, 0)
    return _outline(start, stops, bands.edges[low : high + 1].clip(1), bands.frequencies[low:high])


def _ring(level: Array, background: float) -> int:
    """The last frame of a band's hit, from its levels since the attack."""
    peak = int(level[:_SWELL_FRAMES].argmax())
    level = level[peak:]
    floor = max(background + _RISING_DB, level[0] - _FADED_DB)
    is_struck_again = level > np.minimum.accumulate(level) + 2 * _RISING_DB
    ends = np.flatnonzero((level < floor) | is_struck_again)
    return peak + (int(ends[0]) if len(ends) else len(level) - 1)


def _outline(start: float, stops: Array, edges: Array, centres: Array) -> Lasso:
    """A hit's outline: upright at the ``start``, and through each band's stop."""
    tail = zip(stops, centres.clip(1), strict=True)
    corners = [(start, edges[0]), (stops[0], edges[0]), *tail]
    corners += [(stops[-1], edges[-1]), (start, edges[-1])]
    return Lasso(tuple((round(max(float(s), 0), 4), round(float(hz), 2)) for s, hz in corners))

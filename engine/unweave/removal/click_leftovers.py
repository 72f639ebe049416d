"""Whether mending the clicks in a selection has left anything else to remove.

The edges of a beep and the stroke of a knock look like clicks, but are the least part of them.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array
from unweave.removal.remainder import Sound
from unweave.removal.spectra import bands_for, magnitudes

_CONTEXT_S = 1
_WINDOW_S = 0.032
_USUAL_QUANTILE = 0.9
_MOST_UNUSUAL = 0.8
"""The share of the selection's power above each band's usual level that may be left."""
_MOST_LOUDER = 4
"""The most power that may be left, against the usual power of all bands together."""
_TAIL_S = 0.01
_MOST_RISE = 1.5
_MOST_TAIL = 0.05
"""The rise in power at which a click rings on: as a factor, and as a share of what was taken."""


def has_leftovers(sound: Sound, span: slice, taken: Array, click: slice) -> bool:
    """Whether more is left. ``taken`` is the ``(frames, channels)``; ``click`` is its largest."""
    rate = sound.sample_rate
    first = max(span.start - _CONTEXT_S * rate, 0)
    heard = sound.clip(slice(first, min(span.stop + _CONTEXT_S * rate, sound.frames))).samples
    inside = slice(span.start - first, span.stop - first)
    left = heard.copy()
    left[inside] -= taken
    rings = _rings_on(heard, left, slice(click.start - first, click.stop - first), rate)
    return rings or _is_still_unusual(heard, left, inside, rate)


def _rings_on(heard: Array, left: Array, click: slice, sample_rate: int) -> bool:
    tail = max(round(_TAIL_S * sample_rate), 1)
    power = np.square(left, dtype=np.float64).sum(axis=1)
    before = power[: click.start][-2 * tail :]
    earlier = uniform_filter1d(before, tail).max(initial=0)
    after = power[click.start : click.stop + tail]
    taken = np.square(heard[click] - left[click], dtype=np.float64).sum()
    rise = (after.mean() - earlier) * len(after)
    return bool(len(before) and after.mean() > _MOST_RISE * earlier and rise > _MOST_TAIL * taken)


def _is_still_unusual(heard: Array, left: Array, inside: slice, sample_rate: int) -> bool:
    bands = bands_for(_WINDOW_S, sample_rate)
    centres = bands.stft.times(len(heard)) * sample_rate
    is_inside = (centres >= inside.start) & (centres <= inside.stop)
    before, after = (
        np.square(magnitudes(bands.stft.analyse(samples), bands), dtype=np.float64)
        for samples in (heard, left)
    )
    around = after if is_inside.all() else after[:, ~is_inside]
    usual = np.quantile(around, _USUAL_QUANTILE, axis=1, keepdims=True) + 1e-9 * before.max() + TINY
    was, remains = (np.maximum(each[:, is_inside] / usual - 1, 0).sum() for each in (before, after))
    is_loud = after[:, is_inside].sum() > _MOST_LOUDER * usual.sum() * is_inside.sum()
    return bool(is_loud or remains >= _MOST_UNUSUAL * was)

"""The start: each source is loudest in its own microphones, and some of it is in all the others.

The magnitudes are explained by an interference matrix for each bin, after Prätzlich et al., *Kernel
additive modeling for interference reduction in multi-channel music recordings* (2015). ``owns`` is
``(channels, sources)`` of bool, and says whose each microphone is.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from unweave.arrays import Array

_USUAL_LEAK = 0.2
"""In magnitude, among four sources. With more, they are further apart."""
_LEAST_LEAK = 1e-3
_ROUNDS = 2
_SMOOTHED_BINS = 9
_WITHOUT_A_MICROPHONE = 0.1
"""The start of a source that has none, against the quietest channel."""
_EXTREME = 99
"""A percentile."""
_LEAST_LEAD_DB = 2.5
_LEAST_LEAD_OF_TWO_DB = 8
_CROWDING_DB = 2
"""A lead over all is so much less each time that the sources double."""
_IDLE_DB = -20
_DEAD = 1e-20
_EDGE_FRAMES = 9
"""So many frames around one of digital silence may hold a part of it."""
_FLOOR = np.float32(1e-9)


def channel_gains(levels: Array, owns: Array) -> Array:
    """``(channels,)`` gains after which two sources leak equally into each other's microphones.

    ``levels`` is ``(channels, bands, frames)`` powers in wide bands. The most by which one channel
    leads another is where its own source plays. Equal loudness would not do, as some seldom play.
    A microphone whose source never plays is turned down, or it would claim the others' sound.
    """
    is_live = levels.mean(axis=(1, 2)) > _DEAD
    loudness = np.where(is_live, levels.mean(axis=(1, 2)), 1)
    relative = levels / loudness[:, None, None]
    is_missing = maximum_filter1d(~levels.any(axis=1), _EDGE_FRAMES)[:, None]
    quietest = np.where(is_missing, relative.max(axis=0), relative).min(axis=0)
    relative = np.where(is_missing, quietest, relative)  # or the others would lead it without end
    total = relative.sum(axis=0)
    is_sounding = total >= np.maximum(0.05 * total.mean(axis=1, keepdims=True), 1e-3 * total.mean())
    decibels = 10 * np.log10(relative[:, is_sounding] + 1e-6)
    is_close = owns.any(axis=1) & is_live
    is_idle = _are_idle(decibels, 10 * np.log10(loudness), owns, is_close)
    gains_db = _IDLE_DB * is_idle - _excess_db(decibels, is_close & ~is_idle)
    return np.asarray(10 ** (gains_db / 20) / np.sqrt(loudness), np.float32)


def _excess_db(decibels: Array, is_close: Array) -> Array:
    """How much further each close microphone leads the others than they lead it."""
    leads = np.array([np.percentile(row - decibels, _EXTREME, axis=1) for row in decibels])
    return np.asarray(is_close * ((leads - leads.T) @ is_close) / (2 * max(is_close.sum(), 1)))


def _are_idle(decibels: Array, loudness_db: Array, owns: Array, is_close: Array) -> Array:
    """Whether each microphone never leads those of all other sources: neither as it was recorded,
    nor with its excess taken off. Of only two, each leads a little by chance."""

    def leads(gains_db: Array) -> Array:
        levels = decibels + gains_db[:, None]
        rivals = (levels[is_close & ~shared] for shared in owns @ owns.T)
        loudest = (each.max(axis=0, initial=-300) for each in rivals)
        return np.percentile(levels - np.array(list(loudest)), _EXTREME, axis=1)

    count = np.count_nonzero(is_close @ owns)
    crowding_db = _CROWDING_DB * np.log2(max(count / 4, 1))
    least_db = _LEAST_LEAD_DB if count > 2 else _LEAST_LEAD_OF_TWO_DB
    is_led = leads(loudness_db) + crowding_db < -_LEAST_LEAD_DB
    is_led &= leads(-_excess_db(decibels, is_close)) + crowding_db < least_db
    return np.asarray(is_close & is_led)


def usual_leaks(owns: Array) -> Array:
    """``(channels, sources)``."""
    leak = _USUAL_LEAK * np.sqrt(3 / max(owns.shape[1] - 1, 3))
    return np.where(owns | ~owns.any(axis=0), 1, leak).astype(np.float32)


def source_magnitudes(magnitudes: Array, owns: Array) -> Array:
    """``(bins, sources, frames)``: what of its own microphones the others do not explain."""
    averaging = (owns / np.maximum(owns.sum(axis=0), 1)).T.astype(np.float32)
    leaks = usual_leaks(owns)
    own = averaging @ magnitudes
    for _ in range(_ROUNDS):
        own *= averaging @ (magnitudes / (leaks @ own + _FLOOR))
    own[:, ~owns.any(axis=0)] = _WITHOUT_A_MICROPHONE * magnitudes.min(axis=1, keepdims=True)
    return own


def learn_leaks(magnitudes: Array, own: Array, owns: Array) -> Array:
    """``(bins, channels, sources)``: the `usual_leaks` after one Kullback-Leibler update, for which
    neighbouring bins are taken together."""
    leaks = usual_leaks(owns)
    explained = (magnitudes / (leaks @ own + _FLOOR)) @ own.swapaxes(1, 2)
    expected = own.sum(axis=2)[:, None]
    above, below = (uniform_filter1d(x, _SMOOTHED_BINS, axis=0) for x in (explained, expected))
    learned = np.clip(leaks * above / (np.abs(below) + _FLOOR), _LEAST_LEAK, 1)
    return np.where(leaks == 1, leaks, learned)


def masked_powers(magnitudes: Array, own: Array, leaks: Array, owns: Array) -> Array:
    """``(bins, sources, frames)``: each source's power in its own microphones, by a Wiener mask."""
    averaging = (owns / np.maximum(owns.sum(axis=0), 1)).T.astype(np.float32)
    powers = own**2
    masked = powers**2 * (averaging @ (magnitudes / (leaks**2 @ powers + _FLOOR**2)) ** 2)
    return np.where(owns.sum(axis=0)[:, None] > 0, masked, powers)

"""The start: each source is loudest in its own microphones, and some of it is in all the others.

The magnitudes are explained by an interference matrix for each bin, after Prätzlich et al., *Kernel
additive modeling for interference reduction in multi-channel music recordings* (2015). ``owns`` is
``(channels, sources)`` of bool, and says whose each microphone is.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from unweave.arrays import Array

_USUAL_LEAK = 0.2
"""In magnitude, among four sources. With more, they are further apart."""
_LEAST_LEAK = 1e-3
_ROUNDS = 2
_SMOOTHED_BINS = 9
_WITHOUT_A_MICROPHONE = 0.1
"""The start of a source that has none, against the quietest channel."""
_EXTREME_PERCENTILE = 98
_DEAD = 1e-20
_FLOOR = np.float32(1e-9)


def channel_gains(levels: Array, owns: Array) -> Array:
    """``(channels,)`` gains after which two sources leak equally into each other's microphones.

    ``levels`` is ``(channels, points)`` powers. The most by which one channel leads another is at
    points of its own source. Equal loudness would not do, as some sources seldom play.
    """
    is_live = levels.mean(axis=1) > _DEAD
    loudness = np.where(is_live, levels.mean(axis=1), 1)
    relative = levels / loudness[:, None]
    total = relative.sum(axis=0)
    logs = np.log(relative[:, total >= np.median(total)] + 1e-4) / 2
    leads = np.array([np.percentile(row - logs, _EXTREME_PERCENTILE, axis=1) for row in logs])
    is_close = owns.any(axis=1) & is_live
    excess = (leads - leads.T)[:, is_close].mean(axis=1) / 2 if is_close.any() else 0
    return np.asarray(np.exp(-excess * is_close) / np.sqrt(loudness), np.float32)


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

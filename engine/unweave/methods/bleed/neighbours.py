"""Groups of neighbouring microphones, as the work on a matrix grows with the cube of its size."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array

MOST_CHANNELS = 8
_MOST_SERVED = 4
_MOST_TOGETHER = 12
"""Up to so many channels, one matrix costs no more than their groups would."""


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Microphones that are modelled together. Each field holds indices."""

    served: Array
    """The channels whose result comes from this group."""
    channels: Array
    """Those, and after them the microphones of the sources that leak into them most."""
    sources: Array
    """Those that are modelled one by one. All others together count as one more."""


def neighbourhoods(leaks: Array, owns: Array) -> list[Neighbours]:
    """Groups that serve each channel once. Both arguments are ``(channels, sources)``."""
    channels, sources = map(np.arange, owns.shape)
    if len(channels) <= _MOST_TOGETHER:
        return [Neighbours(channels, channels, sources)]
    nearness = leaks @ owns.T
    """How much of the second channel's source is in the first."""
    mutual = nearness + nearness.T
    waiting = channels.tolist()
    groups = []
    while waiting:
        served = [max(waiting, key=lambda channel: -mutual[channel, waiting].sum())]
        waiting.remove(served[0])
        while waiting and len(served) < _MOST_SERVED:
            served.append(waiting.pop(int(mutual[np.ix_(served, waiting)].sum(axis=0).argmax())))
        groups.append(_around(served, nearness, owns))
    return groups


def _around(served: list[int], nearness: Array, owns: Array) -> Neighbours:
    """Sources that are not yet in the group go before further microphones of those that are."""
    channels = list(served)
    while len(channels) < MOST_CHANNELS:
        is_new = (owns & ~owns[channels].any(axis=0)).any(axis=1)
        worth = nearness[served].sum(axis=0) * np.where(is_new, 1, 1e-3)
        worth[channels] = -1
        channels.append(int(worth.argmax()))
    sources = np.flatnonzero(owns[channels].any(axis=0) | ~owns.any(axis=0))
    return Neighbours(np.array(served), np.array(channels), sources)

"""The gains at which stems are in a recording. A stem keeps its level unless it is clearly wrong.

Least squares always finds some gain: coding noise pulls it down, and a missing stem that plays
along pulls it up. So a gain is only applied if it explains much of what was left over, or is too
large to have come about in those ways.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from unweave.arrays import TINY, Array
from unweave.separator.stems.probes import energy, gram, in_phase, whitening

_REWEIGHTINGS = 3
_FLOOR = 1e-4
"""The reweighting's floor if most is missing. With little missing, it would only stress noise."""
_LEAST_DB = 0.001
"""The least change of gain. Programs differ by less in how they scale 16-bit samples."""
_DECISIVE = 30.0
"""How many times the energy that remains a change must remove to be right, however small."""
_SMALL_DB = 0.6
"""A small change: LAME lowers its sound by up to 0.45 dB, and separators miss by about as much."""
_CONVINCING = 0.5
"""`_DECISIVE`'s counterpart for a change that is not small."""
_LOWERED_DB = 1.5
_RAISED_TOGETHER_DB = 2.0
_RAISED_ALONE_DB = 4.5
"""Changes that need no such proof. A missing stem seldom cancels another, but it may double one."""
_MASKED = 0.6
"""The `in_phase` of the residual above which a stem was cut out by a mask."""
_INCOMPLETE = 0.03
"""The missing share above which raising a masked stem only explains that by its bleed."""
_APART = 1.2
"""How many times more one common gain must leave over for each stem to get its own, where all need
a gain and nothing is missing."""
_PANNING = 4.0
"""How many times less it must leave over for each channel to get its own gains."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The gains that fit a mixture best, and the spectra that they leave of it."""

    gains: Array
    """``(stems,)``."""
    residual: Array

    @cached_property
    def left_over(self) -> float:
        """The residual's energy."""
        return energy(self.residual)


def fit(stems: Sequence[Array], mixture: Array) -> Fit:
    """Least squares on spectra, reweighted to count most where nothing is missing."""
    residual = mixture
    gains = np.zeros(0)
    for _ in range(_REWEIGHTINGS if stems else 0):
        gains = _least_squares(stems, mixture, _weights(residual, mixture))
        residual = mixture - _weighted_sum(stems, gains)
    return Fit(gains, residual)


def _least_squares(stems: Sequence[Array], target: Array, weights: Array) -> Array:
    products = gram([*stems, target], weights)
    return inverse(products[:-1, :-1]) @ products[:-1, -1]


def _weights(residual: Array, mixture: Array) -> Array:
    share = energy(residual) / (energy(mixture) + TINY)
    return whitening(residual, floor=_FLOOR / max(share, 0.003) ** 2)


def inverse(products: Array) -> Array:
    """Invert a matrix of inner products, also if some signals are silent or the same."""
    scale = np.sqrt(np.diag(products)) + TINY
    scales = np.outer(scale, scale)
    return np.linalg.inv(products / scales + 1e-10 * np.eye(len(scale))) / scales


def find_gains(
    stems: Sequence[Array], mixture: Array, faint: Array, at_full_scale: Callable[[int], bool]
) -> Array:
    """``(stems, channels)``, exactly one where a stem's level is not clearly wrong.

    ``faint`` marks the stems that may hold nothing but bleed. ``at_full_scale`` says whether a
    stem peaks there, as one does that was turned down so as not to clip.
    """
    channels = mixture.shape[1]
    together = _Levels(stems, mixture, faint, at_full_scale)
    if channels > 1:
        sides = [
            _Levels([stem[:, [side]] for stem in stems], mixture[:, [side]], faint, at_full_scale)
            for side in range(channels)
        ]
        if together.free.left_over > _PANNING * sum(side.free.left_over for side in sides):
            return np.stack([side.gains() for side in sides], axis=1)
    return np.tile(together.gains()[:, None], channels)


class _Levels:
    """Decides which of the gains that fit best are to be believed."""

    def __init__(
        self,
        stems: Sequence[Array],
        mixture: Array,
        faint: Array,
        at_full_scale: Callable[[int], bool],
    ) -> None:
        self._stems = stems
        self._mixture = mixture
        self._faint = faint
        self._at_full_scale = at_full_scale
        self.free = fit(stems, mixture)
        self._weights = _weights(self.free.residual, mixture)
        self._leverage = 1 / np.diag(inverse(gram(stems))) / (self.free.left_over + TINY)
        """The energy of a stem that no other can stand in for, over that which is left over."""

    def gains(self) -> Array:
        """``(stems,)``: one gain for all if that will do, or else one for each that needs it."""
        whole = _weighted_sum(self._stems, np.ones(len(self._stems)))
        common = fit([whole], self._mixture)
        gain = common.gains[0]
        if len(self._stems) == 1 or not gain or self._differing(gain, _LOWERED_DB).any():
            return self._refitted(self._wrong())
        proved = _is_proved(common.gains, 1, energy(whole) / (common.left_over + TINY))
        if not (proved | _is_far(common.gains, _RAISED_TOGETHER_DB)).any():
            return np.ones(len(self._stems))
        least = energy(self._weights * self.free.residual)
        apart = energy(self._weights * common.residual) > _APART * least
        return np.where(apart & ~self._faint, self.free.gains, gain)

    def _differing(self, level: float, raised_db: Array | float) -> Array:
        """Whether each stem clearly needs another gain than ``level``."""
        far = _is_far(self.free.gains / level, raised_db) & ~self._faint
        return far | _is_proved(self.free.gains, level, self._leverage)

    def _wrong(self) -> Array:
        """Whether each stem needs a gain."""
        free = self.free
        rescaled = np.array([g > 1 and self._at_full_scale(n) for n, g in enumerate(free.gains)])
        wrong = self._differing(1, np.where(rescaled, _SMALL_DB, _RAISED_ALONE_DB))
        if 2 * wrong.sum() >= (~self._faint).sum():  # then no stem's level is to be trusted
            wrong |= self._differing(1, _LOWERED_DB)
        if free.left_over > _INCOMPLETE * energy(self._mixture):
            masked = np.array([in_phase(stem, free.residual) > _MASKED for stem in self._stems])
            wrong &= ~masked | (free.gains < 1) | rescaled
        return wrong

    def _refitted(self, wrong: Array) -> Array:
        """Gains for the ``wrong`` stems, with the others held at one."""
        gains = np.ones(len(self._stems))
        target = self._mixture - _weighted_sum(self._stems, ~wrong)
        gains[wrong] = _least_squares(list(compress(self._stems, wrong)), target, self._weights)
        large = (np.abs(_decibels(gains)) > _SMALL_DB) | (gains < 0)
        return np.where(large | _is_proved(gains, 1, self._leverage), gains, 1.0)


def _is_proved(gains: Array, level: float, leverage: Array | float) -> Array:
    """Whether going from ``level`` to each gain explains enough of what was left over."""
    explained = np.square(gains - level) * leverage
    change_db = np.abs(_decibels(gains / level))
    changed = (change_db > _LEAST_DB) | (gains / level < 0)
    return changed & (explained > np.where(change_db > _SMALL_DB, _CONVINCING, _DECISIVE))


def _is_far(gains: Array, raised_db: Array | float) -> Array:
    return (gains < 0) | (_decibels(gains) < -_LOWERED_DB) | (_decibels(gains) > raised_db)


def _decibels(gains: Array) -> Array:
    return 20 * np.log10(np.abs(gains) + TINY)


def _weighted_sum(stems: Sequence[Array], gains: Array) -> Array:
    total = np.zeros_like(stems[0])
    for stem, gain in zip(stems, gains.astype(np.float32), strict=True):
        total += gain * stem
    return total

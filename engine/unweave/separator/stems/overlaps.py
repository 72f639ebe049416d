"""Stems that hold the sound of others: an instrumental, a bus, the mixture, a second copy."""

from collections.abc import Sequence

import numpy as np
import scipy  # its `optimize` is slow to import, and loads at first use

from unweave.arrays import TINY, Array
from unweave.separator.stems.gains import inverse
from unweave.separator.stems.probes import gram, whitening

_FLOOR = 0.1
"""The floor of the whitening, well above the noise of a lossy file."""
_HELD = 0.7
"""The share of a stem that another must have to hold it. Sums have about 1; bleed seldom 0.4."""
_MOST_LEVEL = 1.5
"""A part's most level in its sum, against its own file. Bleed is far louder where it came from."""
_EXPLAINED = 0.9
"""The share of a stem's energy from which parts are its parts at any level."""
_BETTER = 0.5
"""The most that a sum's parts leave of it, against what the nearest single stem leaves."""
_SHOWING = 0.2
"""The least share of its energy that a part which is counted twice leaves over."""


def find_overlaps(stems: Sequence[Array], mixture: Array) -> dict[int, list[int]]:
    """The stems to leave out, each with the finer ones whose sound it holds. All are spectra, and
    every stem must be in the mixture."""
    products = gram([*stems, mixture], whitening(mixture, floor=_FLOOR))
    holds = _holding(products)
    kept = list(range(len(stems)))
    while (whole := _next_to_go(products, holds, kept)) is not None:
        kept.remove(whole)
    gone = [index for index in range(len(stems)) if index not in kept]
    return {whole: [index for index in kept if holds[whole, index]] for whole in gone}


def _next_to_go(products: Array, holds: Array, kept: Sequence[int]) -> int | None:
    """A sum of others; or else a stem that holds finer ones and more; or else a second copy.

    Sums go first, because a sum and a part that makes up most of it hold each other.
    """
    held = {whole: [index for index in kept if holds[whole, index]] for whole in kept}
    doubling = [whole for whole in kept if _is_counted_twice(products, whole, held[whole])]
    for whole in doubling:
        if _is_sum(products, whole, held[whole]):
            return whole
    for whole in doubling:
        if _is_counted_twice(products, whole, [n for n in held[whole] if not holds[n, whole]]):
            return whole
    copies = [whole for whole in doubling if any(holds[n, whole] for n in held[whole])]
    return _least_needed(products, copies, kept) if copies else None


def _holding(products: Array) -> Array:
    """``(wholes, parts)``: whether a stem, at its level in the mixture, accounts for the other's
    being there."""
    among = products[:-1, :-1]
    with_mixture = products[:-1, -1]
    levels = with_mixture / np.diag(among)
    shares = levels[:, None] * among / (with_mixture + TINY)
    return (shares > _HELD) & ~np.eye(len(among), dtype=bool)


def _is_sum(products: Array, whole: int, parts: Sequence[int]) -> bool:
    """Whether several ``parts`` give ``whole``, with none of them subtracted."""
    members = [*parts, whole]
    scale = np.sign(products[members, -1]) * np.sqrt(np.diag(products)[members])
    values, vectors = np.linalg.eigh(products[np.ix_(members, members)] / np.outer(scale, scale))
    signals = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T  # with the same inner products
    left_over = scipy.optimize.nnls(signals[:, :-1], signals[:, -1])[1] ** 2
    nearest = min(_unexplained(products, whole, [index]) for index in parts)
    return bool(left_over + 1e-8 < min(1 - _EXPLAINED, _BETTER * nearest))


def _is_counted_twice(products: Array, whole: int, parts: Sequence[int]) -> bool:
    """Whether ``parts`` are really in ``whole``, and are not just its bleed in quieter stems."""
    signs = np.append(-np.ones(len(products) - 1), 1)
    left_over = signs @ products @ signs
    if not any(left_over > _SHOWING * products[part, part] for part in parts):
        return False
    levels = np.abs(products[whole, parts]) / np.diag(products)[parts]
    unexplained = _unexplained(products, whole, parts)
    return bool(levels.min() < _MOST_LEVEL or unexplained < 1 - _EXPLAINED)


def _least_needed(products: Array, copies: Sequence[int], kept: Sequence[int]) -> int:
    """The copy without which the mixture is best explained: the lossy one. Of equal copies, it is
    the one at the wrong level, or else the last."""

    def cost(index: int) -> float:
        others = [other for other in kept if other != index]
        level_error = abs(np.log(abs(products[index, -1]) / products[index, index] + TINY))
        return _unexplained(products, -1, others) - 1e-8 * level_error - 1e-11 * index

    return min(copies, key=cost)


def _unexplained(products: Array, target: int, others: Sequence[int]) -> float:
    """The share of a signal's energy that no weighted sum of the ``others`` gives."""
    shared = products[target, others]
    explained = shared @ inverse(products[np.ix_(others, others)]) @ shared
    return float(1 - explained / products[target, target])

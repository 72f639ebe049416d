"""Priors on the components of a factor, each a row of a non-negative matrix.

Both are unchanged when a row is scaled, so renormalising cannot undo them, which is the trouble
with the l1 penalty that Ozerov et al. 2012 describe in section IV-B4c. Both split into a concave
term and a sum of negative logarithms, so the multiplicative step still cannot raise the cost.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel


class Prior(Protocol):
    """A prior on a factor's ``(components, length)`` rows."""

    @property
    def weight(self) -> float: ...

    def penalty(self, rows: Array) -> float:
        """The negative log prior, up to a constant."""

    def gradient(self, rows: Array) -> tuple[Array, Array]:
        """The negative and the positive term of the penalty's gradient, broadcastable to rows."""


@dataclass(frozen=True)
class Sparsity:
    """Favours rows with few large entries, by the ratio of their amplitudes' l1 and l2 norms.

    A row x of N entries costs ``weight N (2 log mean(sqrt(x)) - log mean(x))``.
    """

    weight: float

    def penalty(self, rows: Array) -> float:
        rows = rows.astype(np.float64)
        ratios = 2 * np.log(np.sqrt(rows).mean(axis=1)) - np.log(rows.mean(axis=1))
        return float(self.weight * rows.shape[1] * ratios.sum())

    def gradient(self, rows: Array) -> tuple[Array, Array]:
        roots = np.sqrt(rows + 1e-30)
        negative = self.weight / rows.mean(axis=1, keepdims=True)
        positive = self.weight / (roots * roots.mean(axis=1, keepdims=True))
        return negative, positive


@dataclass(frozen=True)
class Continuity:
    """Favours smooth rows, as a Gamma Markov chain.

    Neighbours a and b cost ``weight log((a + b)^2 / (4 a b))``. That grows only with the
    logarithm of a jump, so it smooths a note but spares its onset.
    """

    weight: float

    def penalty(self, rows: Array) -> float:
        ratios = _unevenness(np.ascontiguousarray(rows))
        return self.weight * float(np.log(ratios).sum(dtype=np.float64))

    def gradient(self, rows: Array) -> tuple[Array, Array]:
        negative, positive = np.empty((2, *rows.shape), rows.dtype)
        weight = rows.dtype.type(self.weight)
        continuity_gradient(np.ascontiguousarray(rows), weight, negative, positive)
        return negative, positive


@kernel
def _unevenness(rows: Array) -> Array:
    """``(components, length - 1)``: ``(a + b)^2 / (4 a b)`` for each pair of neighbours."""
    out = np.empty((len(rows), max(rows.shape[1] - 1, 0)), rows.dtype)
    for k in range(len(rows)):
        before = rows[k]
        after = rows[k][1:]
        target = out[k]
        for n in range(len(target)):
            a = before[n] + 1e-30
            b = after[n] + 1e-30
            target[n] = min((a + b) * (a + b) / (4 * a * b), 1e37)  # finite in float32
    return out


@kernel
def continuity_gradient(rows: Array, weight: float, negative: Array, positive: Array) -> None:
    """Write both terms of `Continuity`'s gradient.

    Each neighbour b of an entry a adds ``weight / a`` to its negative term, and
    ``2 weight / (a + b)`` to its positive term. The first and the last entry have one neighbour.
    """
    count = rows.shape[1]
    tiny = np.float32(1e-30)
    with_previous = np.zeros(count + 1, rows.dtype)
    with_next = with_previous[1:]
    for k in range(len(rows)):
        row = rows[k]
        after = rows[k][1:]
        row_negative = negative[k]
        row_positive = positive[k]
        for n in range(count - 1):
            with_next[n] = (weight + weight) / (row[n] + after[n] + tiny)
        for n in range(count):
            row_negative[n] = (weight + weight) / (row[n] + tiny)
            row_positive[n] = with_previous[n] + with_next[n]
        row_negative[0] -= weight / (row[0] + tiny)
        row_negative[-1] -= weight / (row[-1] + tiny)

"""Priors on the components of a factor, each a row of a non-negative matrix.

Both are unchanged when a row is scaled, so renormalising cannot undo them, which is the trouble
with the l1 penalty that Ozerov et al. 2012 describe in section IV-B4c. Both split into a concave
part and a sum of negative logarithms, so the multiplicative step still cannot raise the cost.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel


class Prior(Protocol):
    def penalty(self, rows: Array) -> float: ...

    def gradient(self, rows: Array) -> tuple[Array, Array]:
        """How the penalty falls with each entry, and how it rises."""


@dataclass(frozen=True)
class Sparsity:
    """Twice the log of the l1 over the l2 norm of each row's amplitudes, for each entry."""

    weight: float

    def penalty(self, rows: Array) -> float:
        rows = rows.astype(np.float64)
        ratios = 2 * np.log(np.sqrt(rows).mean(axis=1)) - np.log(rows.mean(axis=1))
        return float(self.weight * rows.shape[1] * ratios.sum())

    def gradient(self, rows: Array) -> tuple[Array, Array]:
        roots = np.sqrt(rows + 1e-30)
        falls = self.weight / rows.mean(axis=1, keepdims=True)
        return falls, self.weight / (roots * roots.mean(axis=1, keepdims=True))


@dataclass(frozen=True)
class Continuity:
    """A Gamma Markov chain: the log of the arithmetic over the geometric mean of neighbours.

    It grows only with the logarithm of a jump, so it smooths a note but spares its onset.
    """

    weight: float

    def penalty(self, rows: Array) -> float:
        return self.weight * float(np.log(_unevenness(np.ascontiguousarray(rows))).sum(dtype="f8"))

    def gradient(self, rows: Array) -> tuple[Array, Array]:
        falls, rises = np.empty((2, *rows.shape), rows.dtype)
        _continuity_gradient(np.ascontiguousarray(rows), rows.dtype.type(self.weight), falls, rises)
        return falls, rises


@kernel
def _unevenness(rows: Array) -> Array:
    """The squared ratio of the arithmetic to the geometric mean of each pair of neighbours."""
    out = np.empty((len(rows), max(rows.shape[1] - 1, 0)), rows.dtype)
    for k in range(len(rows)):
        before, after, target = rows[k], rows[k][1:], out[k]
        for n in range(len(target)):
            a, b = before[n] + 1e-30, after[n] + 1e-30
            target[n] = min((a + b) * (a + b) / (4 * a * b), 1e37)
    return out


@kernel
def _continuity_gradient(rows: Array, weight: float, falls: Array, rises: Array) -> None:
    count, tiny = rows.shape[1], np.float32(1e-30)
    between = np.zeros(count + 1, rows.dtype)
    inner = between[1:]
    for k in range(len(rows)):
        row, after, down, up = rows[k], rows[k][1:], falls[k], rises[k]
        for n in range(count - 1):
            inner[n] = (weight + weight) / (row[n] + after[n] + tiny)
        for n in range(count):
            down[n] = (weight + weight) / (row[n] + tiny)
            up[n] = between[n] + inner[n]
        down[0] -= weight / (row[0] + tiny)
        down[-1] -= weight / (row[-1] + tiny)

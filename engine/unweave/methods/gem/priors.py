"""Priors on the components of a factor, each a row of a non-negative matrix.

Both are unchanged when a row is scaled, so renormalising cannot undo them, which is the trouble
with the l1 penalty that Ozerov et al. 2012 describe in section IV-B4c. Both split into a concave
part and a sum of negative logarithms, so the multiplicative step still cannot raise the cost.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from unweave.arrays import Array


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
        before, after = (part.astype(np.float64) + 1e-30 for part in (rows[:, :-1], rows[:, 1:]))
        return float(self.weight * np.log((before + after) ** 2 / (4 * before * after)).sum())

    def gradient(self, rows: Array) -> tuple[Array, Array]:
        falls, rises = np.zeros_like(rows), np.zeros_like(rows)
        inverse = self.weight / (rows + 1e-30)
        between = 2 * self.weight / (rows[:, :-1] + rows[:, 1:] + 1e-30)
        for side in (np.s_[:, :-1], np.s_[:, 1:]):
            falls[side] += inverse[side]
            rises[side] += between
        return falls, rises

"""Algorithm 1 of FitzGerald et al. 2016: powers and spreads, learned together on every point."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.methods.projet.fitting import FreePowers, NmfPowers
from unweave.methods.projet.updates import FLOOR, gradient
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import parallel_map

_COST_INTERVAL = 10
"""Iterations between two costs. The cost is only shown, and takes one more pass over the data."""


class JointFit:
    """The model ``sigma = dictionary @ Q @ P`` (eq. 28). It changes its ``powers`` in place.

    ``dictionary`` is ``(bands, projections, locations)``, or has one band that serves for all.
    ``spread`` is the first Q, as ``(sources, locations)``; ``learned`` says whose may change.
    """

    def __init__(
        self,
        powers: FreePowers | NmfPowers,
        dictionary: Array,
        spread: Array,
        learned: Sequence[bool],
    ) -> None:
        self.powers = powers
        self.spread = spread.astype(np.float32)
        self._dictionary = dictionary
        self._learned = np.array(learned)
        self._refresh_gains()

    def fit(self, iterations: int) -> Steps[None]:
        for iteration in range(iterations):
            self.step()
            cost = self.powers.cost() if iteration % _COST_INTERVAL == 0 else None
            yield Step((iteration + 1) / iterations, cost=cost)

    def step(self) -> None:
        """Update P, and then ``Q_lj *= ratio(sum_fmt k_ml P_j gradient_m)``. Zeros stay zero."""
        self.powers.step()
        if not self._learned.any():
            return
        negative, positive = np.sum(parallel_map(self._spread_gradient, self.powers.strips), axis=0)
        updated = self.spread * self.powers.rule.ratio(negative, positive)
        updated[(updated < FLOOR) & (self.spread > 0)] = FLOOR
        self.spread[self._learned] = updated[self._learned]
        self._refresh_gains()

    def _spread_gradient(self, bands: slice) -> Array:
        """``(2, sources, locations)``: these bands' share of the gradient's two terms in Q."""
        powers = self.powers
        terms = gradient(powers.observed[bands], powers.model(bands), powers.rule)
        by_gain = terms @ powers.power(bands).swapaxes(1, 2)  # (2, bands, projections, sources)
        if len(self._dictionary) == 1:
            return np.asarray(by_gain.sum(axis=1).swapaxes(1, 2) @ self._dictionary[0])
        return np.tensordot(by_gain, self._dictionary[bands], axes=([1, 2], [0, 1]))

    def _refresh_gains(self) -> None:
        gains = self._dictionary @ self.spread.T
        self.powers.gains = np.broadcast_to(gains, (len(self.powers.observed), *gains.shape[1:]))

"""A search for a source's states on the likelihood itself.

EM's bound (`states.StateUpdate`) judges a state by the posterior power, which the present state
has shaped. So where sources overlap, it nearly always chooses the present state again.
"""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array
from unweave.methods.gem.product import Factorisation
from unweave.methods.gem.states import GAIN_RANGE
from unweave.methods.gem.tiles import Objective, Tile, UpdateGroup
from unweave.runtime.threads import parallel_map

_GAIN_STEPS = 4
"""Multiplicative updates of each state's gain, from the frame's present level."""
_LEAST_INTERFERENCE = np.float32(1e-6)
"""A floor, against the whole variance, for a difference that rounding can take below zero."""


class StateSearch:
    """The `Update` that tries every state in every frame, with the other sources held.

    With a and b the gradient's negative and positive term in the source's power v, and r its rank,
    the source sees one channel of variance ``r / b``, in which the power ``a r / b^2`` was
    observed. The others make up ``interference = r / b - v`` of it, and another power v' costs

        r (observed / (interference + v') + log(interference + v')).

    That is eq. 16, up to a constant, for a rank of one. For more it is near, so the caller checks
    that the cost has fallen.
    """

    group = UpdateGroup.STATES

    def __init__(
        self,
        source: int,
        factorisation: Factorisation,
        others: Sequence[Factorisation],
        objective: Objective,
    ) -> None:
        """Set up a search. ``others`` are the source's factorisations that multiply this one."""
        self._source = source
        self._factorisation = factorisation
        self._others = others
        self._weight = objective.weight
        self._rank = objective.ranks[source]
        # Both are ``(bands, frames)``, and divided by the other factorisations.
        self._observed = np.zeros(self._weight.shape)
        self._interference = np.zeros(self._weight.shape)

    def accumulate(self, tile: Tile) -> None:
        place = (tile.bands, tile.frames)
        negative, positive = tile.gradient[self._source].astype(np.float64) / self._weight[place]
        variance = self._rank / (np.maximum(positive, 0) + TINY)
        observed = np.maximum(negative, 0) * variance**2 / self._rank
        interference = np.maximum(
            variance - tile.power[self._source], _LEAST_INTERFERENCE * variance
        )
        envelope = np.prod([other.tile(*place) for other in self._others], axis=0) + TINY
        self._observed[place] = observed / envelope
        self._interference[place] = interference / envelope

    def apply(self) -> None:
        states = self._factorisation.states
        spectra = self._factorisation.spectra
        assert states
        assert spectra
        levels = spectra.values.sum(axis=1) @ states.activations.values
        tried = parallel_map(
            lambda row: self._try(row, levels, states.scaled), list(spectra.values)
        )
        costs, gains = np.stack(tried, axis=1)
        states.decode(costs, gains)

    def _try(self, spectrum: Array, levels: Array, scaled: bool) -> Array:
        """``(2, frames)``: the cost of the state with this spectrum, and the gain that it has."""
        gains = np.ones(len(levels))
        if scaled:
            gains = np.clip(levels / (spectrum.sum(dtype=np.float64) + TINY), *GAIN_RANGE)
            for _ in range(_GAIN_STEPS):
                inverse = 1 / (self._interference + np.outer(spectrum, gains))
                positive = self._weight * inverse
                negative = positive * inverse * self._observed
                ratio = (spectrum @ negative) / (spectrum @ positive + TINY**2)
                gains = np.clip(gains * ratio, *GAIN_RANGE)
        variance = self._interference + np.outer(spectrum, gains)
        # Against the cost with this source silent, which keeps the sum small.
        change = self._observed / variance - self._observed / self._interference
        change += np.log(variance / self._interference)
        return np.stack([self._rank * (self._weight * change).sum(axis=0), gains])

"""The excitation-filter model of Ozerov et al. 2012, eq. 13: ``V = (W U G H) * (W U G H)``."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from unweave.arrays import TINY, Array
from unweave.methods.gem.factor import Factor, FactorPair, balance, row_means
from unweave.methods.gem.states import States, StateUpdate
from unweave.methods.gem.tiles import Objective, Tile, UpdateFactory, UpdateGroup


class Factorisation:
    """One factorisation ``W U G H``, an excitation or a filter: spectra times activations (eq. 10).

    Without ``spectra`` each band is a component by itself, so the power is unconstrained. With
    ``states``, only one component is active in each frame.
    """

    def __init__(
        self, spectra: FactorPair | None, activations: FactorPair, states: States | None = None
    ):
        self.spectra = spectra
        self.activations = activations
        self.states = states
        self.factor_pairs = [pair for pair in (spectra, activations) if pair]

    def tile(self, bands: slice, frames: slice, out: Array | None = None) -> Array:
        """The ``(bands, frames)`` values of ``W U G H``, in ``out`` or else in a new array."""
        if self.spectra is None:
            return np.asarray(np.positive(self.activations.values[bands, frames], out=out))
        spectra = self.spectra.values[:, bands]
        activations = self.activations.values[:, frames]
        return np.asarray(np.matmul(spectra.T, activations, out=out))

    def penalty(self) -> float:
        """The negative log of the priors on the factors and the states, up to a constant."""
        priors = sum(factor.penalty() for pair in self.factor_pairs for factor in pair.factors)
        return priors + (self.states.penalty() if self.states else 0.0)

    @property
    def decodes_states(self) -> bool:
        """Whether it has states, and they are not held where they started."""
        return bool(self.states and self.spectra and self.activations.adaptive_factors())

    def may_scale(self) -> bool:
        """Whether the activations may take up a gain. Those of a GMM or an HMM must stay one."""
        return self.activations.may_scale() and (self.states is None or self.states.scaled)

    def renormalise(self) -> None:
        """Move each component's scale into its activations (section IV-B5)."""
        for pair in self.factor_pairs:
            pair.renormalise()
        if not (self.spectra and self.spectra.may_scale() and self.may_scale()):
            return
        if self.spectra.is_plain and self.activations.is_plain:
            balance(self.spectra.values, self.activations.values)
        else:
            means = row_means(self.spectra.values)
            self.spectra.scale(1 / means)
            self.activations.scale(means)


class Product:
    """The `SpectralModel` of one source: an excitation, times a filter if it has one."""

    def __init__(
        self, source: int, excitation: Factorisation, filter: Factorisation | None = None
    ) -> None:
        self.source = source
        self.sources = (source,)
        self.factorisations = [excitation] if filter is None else [excitation, filter]

    @property
    def is_nmf(self) -> bool:
        """Whether its power is one product of spectra and activations, with no states."""
        excitation, *filters = self.factorisations
        return bool(excitation.spectra) and not (filters or excitation.states)

    def fill(self, bands: slice, frames: slice, power: Array) -> None:
        plane = self.factorisations[0].tile(bands, frames, out=power[self.source])
        for factorisation in self.factorisations[1:]:
            plane *= factorisation.tile(bands, frames)

    def updates(self, group: UpdateGroup) -> Sequence[UpdateFactory]:
        return [
            update
            for factorisation in self.factorisations
            for update in self._updates_of(factorisation, group)
        ]

    def _updates_of(
        self, factorisation: Factorisation, group: UpdateGroup
    ) -> Sequence[UpdateFactory]:
        if group is UpdateGroup.STATES:
            if factorisation.states and factorisation.spectra and factorisation.decodes_states:
                return [
                    partial(StateUpdate, self.source, factorisation.spectra, factorisation.states)
                ]
            return []
        if group is UpdateGroup.ACTIVATIONS and factorisation.states:
            return []  # decoding the states sets these activations
        pair = factorisation.spectra if group is UpdateGroup.SPECTRA else factorisation.activations
        if pair is None:
            return []
        factors = pair.adaptive_factors()
        return [partial(FactorUpdate, self, factorisation, pair, factor) for factor in factors]

    def factor_pairs(self) -> list[FactorPair]:
        return [
            pair for factorisation in self.factorisations for pair in factorisation.factor_pairs
        ]

    def penalty(self) -> float:
        return sum(factorisation.penalty() for factorisation in self.factorisations)

    def renormalise(self) -> None:
        """Renormalise each factorisation, then move the filter's overall level into the
        excitation."""
        for factorisation in self.factorisations:
            factorisation.renormalise()
        if len(self.factorisations) == 2 and all(
            factorisation.may_scale() for factorisation in self.factorisations
        ):
            excitation, filter = (
                factorisation.activations for factorisation in self.factorisations
            )
            level = filter.values.mean() * len(filter.values) + np.float32(TINY)
            filter.scale(np.full(len(filter.values), 1 / level))
            excitation.scale(np.full(len(excitation.values), level))


class FactorUpdate:
    """The `Update` of one factor C by eq. 30, where the source's power is ``V = (B C D) * E``:

        C *= (B^T (negative * E) D^T) / (B^T (positive * E) D^T)

    E is the other factorisation, if there is one. B and D are the factors to the left and right of
    C. `accumulate` applies E and the factorisation's other pair, and `FactorPair.learn` the factor
    paired with C.
    """

    def __init__(
        self,
        product: Product,
        factorisation: Factorisation,
        pair: FactorPair,
        factor: Factor,
        objective: Objective,
    ) -> None:
        self.group = (
            UpdateGroup.SPECTRA if pair is factorisation.spectra else UpdateGroup.ACTIVATIONS
        )
        self.source = product.source
        self._factorisation = factorisation
        self._pair = pair
        self._factor = factor
        self._other_factorisations = [
            other for other in product.factorisations if other is not factorisation
        ]
        self.sums = np.zeros((2, *pair.values.shape), np.float32)
        """The sums of the gradient's two terms, with respect to the pair's product."""

    def accumulate(self, tile: Tile) -> None:
        factorisation = self._factorisation
        gradient = tile.gradient[self.source]
        for other in self._other_factorisations:
            gradient *= other.tile(tile.bands, tile.frames)
        if factorisation.spectra is None:
            self.sums[:, tile.bands, tile.frames] = gradient
        elif self.group is UpdateGroup.SPECTRA:
            activations = factorisation.activations.values[:, tile.frames]
            self.sums[..., tile.bands] += activations @ gradient.swapaxes(1, 2)
        else:
            self.sums[..., tile.frames] += factorisation.spectra.values[:, tile.bands] @ gradient

    def apply(self) -> None:
        self._pair.learn(self._factor, self.sums)

"""The spectral model of Ozerov et al. 2012, eq. 13: (W U G H) times (W U G H)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from unweave.arrays import TINY, Array
from unweave.methods.gem.factor import Factor, Stack
from unweave.methods.gem.states import States, StateUpdate
from unweave.methods.gem.tiles import Maker, Objective, Side, Tile


class Chain:
    """W U G H. Without W and U each band is a component of its own, so power is unconstrained."""

    def __init__(self, spectra: Stack | None, activations: Stack, states: States | None = None):
        self.spectra, self.activations, self.states = spectra, activations, states
        self.stacks = [stack for stack in (spectra, activations) if stack]

    def tile(self, bands: slice, frames: slice, out: Array | None = None) -> Array:
        if self.spectra is None:
            return np.asarray(np.positive(self.activations.values[bands, frames], out=out))
        spectra, activations = self.spectra.values[:, bands], self.activations.values[:, frames]
        return np.asarray(np.matmul(spectra.T, activations, out=out))

    def penalty(self) -> float:
        priors = sum(factor.penalty() for stack in self.stacks for factor in stack.factors)
        return priors + (self.states.penalty() if self.states else 0.0)

    def may_scale(self) -> bool:
        return self.activations.may_scale() and (self.states is None or self.states.scaled)

    def renormalise(self) -> None:
        """Section IV-B5: move each component's scale into its activations."""
        for stack in self.stacks:
            stack.renormalise()
        if self.spectra and self.spectra.may_scale() and self.may_scale():
            means = self.spectra.values.mean(axis=1) + np.float32(TINY)
            self.spectra.scale(1 / means)
            self.activations.scale(means)


class Product:
    """One source's power: an excitation, times a filter if it has one."""

    def __init__(self, source: int, excitation: Chain, filter: Chain | None = None) -> None:
        self.sources = (source,)
        self.chains = [excitation] if filter is None else [excitation, filter]

    def fill(self, bands: slice, frames: slice, power: Array) -> None:
        plane = self.chains[0].tile(bands, frames, power[self.sources[0]])
        for chain in self.chains[1:]:
            plane *= chain.tile(bands, frames)

    def updates(self, side: Side) -> Sequence[Maker]:
        makers: list[Maker] = []
        for chain in self.chains:
            stack = chain.spectra if side is Side.BANDS else chain.activations
            if side is Side.STATES:
                if chain.states and chain.spectra and chain.activations.adaptive():
                    makers.append(
                        partial(StateUpdate, self.sources[0], chain.spectra, chain.states)
                    )
            elif stack and not (chain.states and side is Side.FRAMES):
                makers += [partial(_Update, self, chain, stack, f) for f in stack.adaptive()]
        return makers

    def stacks(self) -> list[Stack]:
        return [stack for chain in self.chains for stack in chain.stacks]

    def penalty(self) -> float:
        return sum(chain.penalty() for chain in self.chains)

    def renormalise(self) -> None:
        for chain in self.chains:
            chain.renormalise()
        if len(self.chains) == 2 and all(chain.may_scale() for chain in self.chains):
            excitation, filter = (chain.activations for chain in self.chains)
            level = filter.values.mean() * len(filter.values) + np.float32(TINY)
            filter.scale(np.full(len(filter.values), 1 / level))
            excitation.scale(np.full(len(excitation.values), level))


class _Update:
    """Gathers the gradient on one stack of a chain, then steps one of its factors."""

    def __init__(
        self, product: Product, chain: Chain, stack: Stack, factor: Factor, objective: Objective
    ) -> None:
        self.side = Side.BANDS if stack is chain.spectra else Side.FRAMES
        self._source, self._chain, self._stack, self._factor = (
            product.sources[0],
            chain,
            stack,
            factor,
        )
        self._others = [other for other in product.chains if other is not chain]
        self._sums = np.zeros((2, *stack.values.shape), np.float32)

    def absorb(self, tile: Tile) -> None:
        gradient, chain = tile.gradient[self._source], self._chain
        for other in self._others:
            gradient *= other.tile(tile.bands, tile.frames)
        if chain.spectra is None:
            self._sums[:, tile.bands, tile.frames] = gradient
        elif self.side is Side.BANDS:
            activations = chain.activations.values[:, tile.frames]
            self._sums[..., tile.bands] += activations @ gradient.swapaxes(1, 2)
        else:
            self._sums[..., tile.frames] += chain.spectra.values[:, tile.bands] @ gradient

    def apply(self) -> None:
        self._stack.learn(self._factor, self._sums)

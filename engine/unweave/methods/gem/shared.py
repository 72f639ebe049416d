"""NTF: components that several sources share (Ozerov et al. 2018, eqs. 1.6 and 1.50 to 1.52)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from unweave.arrays import TINY, Array
from unweave.methods.gem.factor import Factor, Stack
from unweave.methods.gem.tiles import Maker, Objective, Side, Tile


class Shared:
    """Each factor has a row for each component: its spectrum, its activation, its allocation."""

    def __init__(
        self, sources: Sequence[int], spectra: Factor, activations: Factor, allocation: Factor
    ) -> None:
        self.sources = sources
        self.spectra, self.activations, self.allocation = spectra, activations, allocation

    def spectra_of(self, place: int, bands: slice) -> Array:
        spectra: Array = self.spectra.values[:, bands] * self.allocation.values[:, place, None]
        return spectra

    def fill(self, bands: slice, frames: slice, power: Array) -> None:
        activations = self.activations.values[:, frames]
        for place, source in enumerate(self.sources):
            np.matmul(self.spectra_of(place, bands).T, activations, out=power[source])

    def updates(self, side: Side) -> Sequence[Maker]:
        factors = {Side.BANDS: [self.allocation, self.spectra], Side.FRAMES: [self.activations]}
        return [partial(_Update, self, f, side) for f in factors.get(side, []) if f.adaptive.any()]

    def stacks(self) -> list[Stack]:
        return [Stack(factor, None) for factor in (self.spectra, self.activations, self.allocation)]

    def penalty(self) -> float:
        return self.spectra.penalty() + self.activations.penalty() + self.allocation.penalty()

    def renormalise(self) -> None:
        """Allocations sum to one, spectra have a mean of one, and activations carry the rest."""
        for factor, measure in ((self.allocation, np.sum), (self.spectra, np.mean)):
            if factor.may_scale(rows=True) and self.activations.may_scale(rows=True):
                scale = measure(factor.values, axis=1)[:, None] + np.float32(TINY)
                factor.values /= scale
                self.activations.values *= scale


class _Update:
    def __init__(self, model: Shared, factor: Factor, side: Side, objective: Objective) -> None:
        self._model, self._factor, self.side = model, factor, side
        kept = model.spectra if side is Side.BANDS else model.activations
        self._sums = np.zeros((len(model.sources), 2, *kept.values.shape), np.float32)

    def absorb(self, tile: Tile) -> None:
        model, gradient = self._model, tile.gradient[list(self._model.sources)]
        if self.side is Side.BANDS:
            activations = model.activations.values[:, tile.frames]
            self._sums[..., tile.bands] += activations @ gradient.swapaxes(2, 3)
        else:
            self._sums[..., tile.frames] += model.spectra.values[:, tile.bands] @ gradient

    def apply(self) -> None:
        model = self._model
        if self._factor is model.allocation:
            self._factor.learn(np.einsum("jpkf,kf->pkj", self._sums, model.spectra.values))
        else:
            self._factor.learn(np.einsum("jpkx,kj->pkx", self._sums, model.allocation.values))

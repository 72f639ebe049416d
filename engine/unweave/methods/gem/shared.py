"""NTF: components that several sources share (Ozerov et al. 2018, eqs. 1.6 and 1.50 to 1.52)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from unweave.arrays import TINY, Array
from unweave.methods.gem.factor import Factor, FactorPair
from unweave.methods.gem.tiles import Objective, Tile, UpdateFactory, UpdateGroup


class Shared:
    """The `SpectralModel` of several sources: ``v_jfn = sum_k w_fk h_kn q_jk`` (eq. 1.6).

    ``spectra`` is W, as ``(components, bands)``; ``activations`` is H, as ``(components, frames)``;
    and ``allocation`` is Q, as ``(components, sources)``, with a column for each of ``sources``.
    """

    def __init__(
        self, sources: Sequence[int], spectra: Factor, activations: Factor, allocation: Factor
    ) -> None:
        self.sources = sources
        self.spectra = spectra
        self.activations = activations
        self.allocation = allocation

    def spectra_of(self, source: int, bands: slice = slice(None)) -> Array:
        """``(components, bands)``: the spectra, each scaled by this source's share of it."""
        column = self.sources.index(source)
        spectra: Array = self.spectra.values[:, bands] * self.allocation.values[:, column, None]
        return spectra

    def fill(self, bands: slice, frames: slice, power: Array) -> None:
        activations = self.activations.values[:, frames]
        for source in self.sources:
            np.matmul(self.spectra_of(source, bands).T, activations, out=power[source])

    def updates(self, group: UpdateGroup) -> Sequence[UpdateFactory]:
        factors = {
            UpdateGroup.SPECTRA: [self.allocation, self.spectra],
            UpdateGroup.ACTIVATIONS: [self.activations],
            UpdateGroup.STATES: [],
        }
        adaptive = [factor for factor in factors[group] if factor.adaptive.any()]
        return [partial(_FactorUpdate, self, factor, group) for factor in adaptive]

    def factor_pairs(self) -> list[FactorPair]:
        return [
            FactorPair(factor, None) for factor in (self.spectra, self.activations, self.allocation)
        ]

    def penalty(self) -> float:
        return self.spectra.penalty() + self.activations.penalty() + self.allocation.penalty()

    def renormalise(self) -> None:
        """Make allocations sum to one and spectra average one. The activations take the scale."""
        for factor, measure in ((self.allocation, np.sum), (self.spectra, np.mean)):
            if factor.may_scale(rows=True) and self.activations.may_scale(rows=True):
                scale = measure(factor.values, axis=1)[:, None] + np.float32(TINY)
                factor.values /= scale
                self.activations.values *= scale


class _FactorUpdate:
    """The `Update` of Q, W or H by eqs. 1.50 to 1.52. For W, and likewise for the others:

    ``w_fk *= sum_jn(negative_jfn h_kn q_jk) / sum_jn(positive_jfn h_kn q_jk)``
    """

    def __init__(
        self, model: Shared, factor: Factor, group: UpdateGroup, objective: Objective
    ) -> None:
        self.group = group
        self._model = model
        self._factor = factor
        matrix = model.spectra if group is UpdateGroup.SPECTRA else model.activations
        self._sums = np.zeros((len(model.sources), 2, *matrix.values.shape), np.float32)

    def accumulate(self, tile: Tile) -> None:
        model = self._model
        gradient = tile.gradient[list(model.sources)]
        if self.group is UpdateGroup.SPECTRA:
            activations = model.activations.values[:, tile.frames]
            self._sums[..., tile.bands] += activations @ gradient.swapaxes(2, 3)
        else:
            self._sums[..., tile.frames] += model.spectra.values[:, tile.bands] @ gradient

    def apply(self) -> None:
        # p runs over the gradient's two terms, and x over bands or frames
        model = self._model
        if self._factor is model.allocation:
            self._factor.learn(np.einsum("jpkf,kf->pkj", self._sums, model.spectra.values))
        else:
            self._factor.learn(np.einsum("jpkx,kj->pkx", self._sums, model.allocation.values))

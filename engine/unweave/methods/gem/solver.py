"""One GEM iteration over any mix of spatial and spectral models."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.covariances import Directions, FullRank
from unweave.methods.gem.likelihood import Likelihood
from unweave.methods.gem.mixing import Mixing, update_jointly
from unweave.methods.gem.tiles import Objective, Side, Spectrum, power_of, sweep
from unweave.runtime.steps import Step, Steps

Place = Mixing | FullRank | Directions


def update_spectra(spectra: Sequence[Spectrum], objective: Objective) -> Iterator[float | None]:
    """Step every adaptive factor once, pausing after each sweep. The first gives the cost before.

    Each sweep steps one factor of every source by eq. 30 of Ozerov et al. 2012. In place of the
    paper's ``xi / v^2`` and ``1 / v`` it takes the two parts of the likelihood's own gradient,
    whose difference is the same. The step is longer and still cannot raise the cost.
    """
    stages = [
        [make for make in makers if make]
        for side in (Side.FRAMES, Side.STATES, Side.BANDS)
        for makers in zip_longest(*(spectrum.updates(side) for spectrum in spectra))
    ]
    penalty = sum(spectrum.penalty() for spectrum in spectra)
    for index, makers in enumerate(stages or [[]]):
        cost = sweep(spectra, objective, [make(objective) for make in makers], with_cost=not index)
        yield None if index else cost + penalty
    for spectrum in spectra:
        spectrum.renormalise()


class Gem:
    """A model of a recording: a place and a spectral model for each source, plus noise."""

    def __init__(
        self, likelihood: Likelihood, places: Sequence[Place], spectra: Sequence[Spectrum]
    ) -> None:
        self.likelihood, self.places, self.spectra = likelihood, places, spectra
        self._observations = float(likelihood.weight.sum(dtype=np.float64))
        self._place()

    def covariances(self) -> Array:
        """``(sources, bands, I, I)``."""
        return self.likelihood.spatial.swapaxes(0, 1)

    def power(self, frames: slice) -> Array:
        """``(sources, bands, frames)``."""
        bands = slice(0, len(self.likelihood.weight))
        return self.likelihood.gated(power_of(self.spectra, bands, frames), bands, frames)

    def cost(self) -> float:
        """Eq. 16 for each observation."""
        penalty = sum(part.penalty() for part in (*self.spectra, *self.places))
        fit = sweep(self.spectra, self.likelihood, [], with_cost=True)
        return (fit + penalty) / self._observations

    def fit(self, noise: Sequence[Array], *, tolerance: float = 0.0) -> Steps[list[float]]:
        """One iteration for each ``(bands,)`` noise power; falling values anneal the fit.

        Returns the cost before each. Once the noise has settled, the fit stops early if an
        iteration gains less than ``tolerance``.
        """
        costs: list[float] = []
        for index, level in enumerate(noise):
            self.likelihood.noise = level.astype(np.float32)
            penalty = sum(place.penalty() for place in self.places)
            for cost in update_spectra(self.spectra, self.likelihood):
                if cost is not None:
                    costs.append((cost + penalty) / self._observations)
                yield Step(index / len(noise), cost=None if cost is None else costs[-1])
            self.update_places()
            settled = index > 0 and np.array_equal(noise[index - 1], noise[-1])
            if tolerance and settled and costs[-2] - costs[-1] < tolerance:
                break
        return costs

    def update_places(self) -> None:
        """The two families lower different bounds, so each has an E-step of its own."""
        adaptive = {index: place for index, place in enumerate(self.places) if place.adaptive}
        mixings = {index: place for index, place in adaptive.items() if isinstance(place, Mixing)}
        if mixings:
            moments = self.likelihood.moments(self.spectra, with_pairs=True)
            update_jointly(mixings, moments, self.likelihood.noise)
            self._place()
        if len(adaptive) > len(mixings):
            moments = self.likelihood.moments(self.spectra, with_pairs=False)
            for index, place in adaptive.items():
                if isinstance(place, Directions):
                    place.learn(moments.falls[index], moments.rises[index])
            if full := {n: place for n, place in adaptive.items() if isinstance(place, FullRank)}:
                rows = list(full)
                FullRank.learn(list(full.values()), moments.falls[rows], moments.rises[rows])
            self._place()

    def _place(self) -> None:
        matrices = [place.covariance() for place in self.places]
        shape = (len(self.likelihood.weight), *matrices[0].shape[1:])
        ranks = [place.rank for place in self.places]
        self.likelihood.place([np.broadcast_to(matrix, shape) for matrix in matrices], ranks)

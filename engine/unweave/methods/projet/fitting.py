"""PROJET fits over a whole analysis: free powers, and NMF powers."""

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.methods.projet.layout import Projector
from unweave.methods.projet.updates import FLOOR, Rule, fit_free, gradient
from unweave.runtime.steps import Step, Steps, map_in_steps
from unweave.runtime.threads import parallel_map
from unweave.spatial.analysis import Analysis

_POINTS_IN_A_STEP = 1 << 15


def _strips(analysis: Analysis) -> list[slice]:
    bands, frames = analysis.shape
    return even_slices(bands, max(1, _POINTS_IN_A_STEP // frames))


def free_powers(
    analysis: Analysis, projector: Projector, rule: Rule, iterations: int
) -> Steps[Array]:
    """``(bands, sources, frames)``."""

    def work(bands: slice) -> Array:
        observed = projector.observe(analysis.covariance[bands], bands)
        return fit_free(observed, projector.gains[bands], rule, iterations)

    return np.concatenate((yield from map_in_steps(work, _strips(analysis))))


class NmfPowers:
    """Eq. 17: ``spectra`` is ``(sources, bands, components)``, and ``activations`` the rest."""

    def __init__(
        self, observed: Array, gains: Array, rule: Rule, spectra: Array, activations: Array
    ) -> None:
        self.observed, self.gains, self.rule = observed, gains, rule
        self.spectra, self.activations = spectra.astype("f4"), activations.astype("f4")
        self._strips = even_slices(len(observed), max(1, _POINTS_IN_A_STEP // observed.shape[2]))

    def power(self, bands: slice = slice(None)) -> Array:
        return np.asarray(self.spectra[:, bands] @ self.activations).swapaxes(0, 1)

    def _model(self, bands: slice) -> Array:
        return np.asarray(self.gains[bands] @ self.power(bands) + FLOOR)

    def _gradient(self, bands: slice) -> Array:
        """``(2, sources, bands, frames)``."""
        parts = gradient(self.observed[bands], self._model(bands), self.rule)
        return np.asarray(self.gains[bands].swapaxes(1, 2) @ parts).swapaxes(1, 2)

    def cost(self) -> float:
        def work(bands: slice) -> float:
            observed = self.observed[bands]
            return self.rule.cost(observed, self._model(bands)) * len(observed)

        return sum(parallel_map(work, self._strips)) / len(self.observed)

    def step(self) -> None:
        def work(bands: slice) -> Array:
            spectra = self.spectra[:, bands]
            spectra *= self.rule.ratio(*(self._gradient(bands) @ self.activations.swapaxes(1, 2)))
            np.maximum(spectra, FLOOR, out=spectra)
            return np.asarray(spectra.swapaxes(1, 2) @ self._gradient(bands))

        self.activations *= self.rule.ratio(*np.sum(parallel_map(work, self._strips), axis=0))
        np.maximum(self.activations, FLOOR, out=self.activations)


def nmf_powers(
    analysis: Analysis,
    projector: Projector,
    rule: Rule,
    iterations: int,
    components: int,
    random: np.random.Generator,
) -> Steps[Array]:
    """``(bands, sources, frames)``."""
    observed = projector.observe(analysis.covariance) + FLOOR
    (bands, frames), sources = analysis.shape, projector.gains.shape[2]
    spectra = random.uniform(0.1, 1, (sources, bands, components))
    spectra *= observed.mean(axis=(1, 2))[:, None] / components
    activations = random.uniform(0.1, 1, (sources, components, frames))
    model = NmfPowers(observed, projector.gains, rule, spectra, activations)
    for iteration in range(iterations):
        model.step()
        yield Step((iteration + 1) / iterations, cost=None if iteration % 10 else model.cost())
    return np.ascontiguousarray(model.power())

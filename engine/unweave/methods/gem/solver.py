"""GEM's iterations, over any mix of spatial and spectral models."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.covariances import Directions, FullRank
from unweave.methods.gem.fused import Nmf
from unweave.methods.gem.likelihood import Likelihood
from unweave.methods.gem.mixing import Mixing, update_jointly
from unweave.methods.gem.product import Factorisation, Product
from unweave.methods.gem.spectral_updates import SpectralUpdates
from unweave.methods.gem.state_search import StateSearch
from unweave.methods.gem.tiles import SpectralModel, power_of, run_updates
from unweave.runtime.steps import Step, Steps

_SEARCH_INTERVAL = 5
"""Iterations between searches for states. One takes about as long as those, which refine it."""

SpatialModel = Mixing | FullRank | Directions
"""How one source reaches the channels: its covariance R_j, and the way that is learned."""


class Gem:
    """The model of a recording, and the iterations that fit it.

    ``spatial_models`` holds a spatial model for each source, in order. ``spectral_models`` holds
    the spectral models, each of which names the sources that it covers. Without
    ``searches_states``, states are decoded only as the paper does it.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        spatial_models: Sequence[SpatialModel],
        spectral_models: Sequence[SpectralModel],
        *,
        searches_states: bool = True,
    ) -> None:
        self.likelihood = likelihood
        self.spatial_models = spatial_models
        self.spectral_models = spectral_models
        self._searches_states = searches_states
        self._iterations = 0
        self._observations = float(likelihood.weight.sum(dtype=np.float64))
        self._refresh_covariances()

    def covariances(self) -> Array:
        """The spatial covariances R_j, as ``(sources, bands, I, I)``."""
        return self.likelihood.spatial.swapaxes(0, 1)

    def power(self, frames: slice) -> Array:
        """The powers v_j, with the gate applied, as ``(sources, bands, frames)``."""
        bands = slice(0, len(self.likelihood.weight))
        return self.likelihood.gated(power_of(self.spectral_models, bands, frames), bands, frames)

    def cost(self) -> float:
        """The cost of eq. 16, priors included, divided by the number of observations."""
        penalty = sum(model.penalty() for model in (*self.spectral_models, *self.spatial_models))
        data_cost = run_updates(self.spectral_models, self.likelihood, [], with_cost=True)
        return (data_cost + penalty) / self._observations

    def fit(
        self, noise: Sequence[Array], *, tolerance: float = 0.0, cost_interval: int = 1
    ) -> Steps[list[float]]:
        """Run one iteration for each ``(bands,)`` noise power, and return the `cost` before each.

        Falling noise anneals the fit. Once the noise has reached its last value, the fit stops
        early if an iteration gains less than ``tolerance``. Without one, the cost is only shown,
        and may be measured once in ``cost_interval`` iterations.
        """
        costs: list[float] = []
        updates = SpectralUpdates(self.spectral_models, self.likelihood)
        for iteration, noise_power in enumerate(noise):
            self.likelihood.noise = noise_power.astype(np.float32)
            with_cost = bool(tolerance) or iteration % cost_interval == 0
            for cost in updates.iterate(with_cost=with_cost):
                if cost is not None:
                    spatial_penalty = sum(model.penalty() for model in self.spatial_models)
                    cost = (cost + spatial_penalty) / self._observations
                    costs.append(cost)
                yield Step(iteration / len(noise), cost=cost)
            if self._searches_states and self._iterations % _SEARCH_INTERVAL == 0:
                for model, factorisation in self._with_states():
                    self._search_states(model, factorisation)
                    yield Step(iteration / len(noise))
            self._iterations += 1
            # These two lower different bounds, so each has a separate E-step.
            self._update_mixing_matrices()
            self._update_covariance_models(updates.nmf)
            annealed = iteration > 0 and np.array_equal(noise[iteration - 1], noise[-1])
            if tolerance and annealed and costs[-2] - costs[-1] < tolerance:
                break
        return costs

    def _with_states(self) -> list[tuple[Product, Factorisation]]:
        products = [model for model in self.spectral_models if isinstance(model, Product)]
        return [
            (product, factorisation)
            for product in products
            for factorisation in product.factorisations
            if factorisation.decodes_states
        ]

    def _search_states(self, model: Product, factorisation: Factorisation) -> None:
        """Take the states that a `StateSearch` finds, unless they raise the cost."""
        states = factorisation.states
        assert states
        path = states.path
        gains = states.activations.values.sum(axis=0)
        transitions = states.transitions.copy()
        cost = self.cost()
        others = [other for other in model.factorisations if other is not factorisation]
        search = StateSearch(model.source, factorisation, others, self.likelihood)
        run_updates(self.spectral_models, self.likelihood, [search])
        if not self.cost() <= cost:
            states.set_path(path, gains)
            states.transitions = transitions

    def _update_mixing_matrices(self) -> None:
        """An E-step and an M-step for the adaptive `Mixing` models, if there are any."""
        mixings = {
            source: model
            for source, model in enumerate(self.spatial_models)
            if isinstance(model, Mixing) and model.adaptive
        }
        if mixings:
            moments = self.likelihood.moments(self.spectral_models, with_pairs=True)
            update_jointly(mixings, moments, self.likelihood.noise)
            self._refresh_covariances()

    def _update_covariance_models(self, nmf: Nmf | None) -> None:
        """An E-step and an M-step for the adaptive `FullRank` and `Directions` models, if any."""
        models = {
            source: model
            for source, model in enumerate(self.spatial_models)
            if not isinstance(model, Mixing) and model.adaptive
        }
        if not models:
            return
        if nmf:
            moments = nmf.moments()
        else:
            moments = self.likelihood.moments(self.spectral_models, with_pairs=False)
        for source, model in models.items():
            model.learn(moments.terms[:, source])
        self._refresh_covariances()

    def _refresh_covariances(self) -> None:
        """Hand the spatial models' present covariances to the likelihood."""
        matrices = [model.covariance() for model in self.spatial_models]
        self.likelihood.set_spatial(matrices, [model.rank for model in self.spatial_models])

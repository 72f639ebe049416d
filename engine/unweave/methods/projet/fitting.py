"""PROJET fits over a whole analysis: free powers, and NMF powers."""

from abc import ABC, abstractmethod

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.methods.projet.layout import Projector
from unweave.methods.projet.updates import FLOOR, Rule, fit_free, gradient
from unweave.runtime.steps import Step, Steps, map_in_steps
from unweave.runtime.threads import parallel_map
from unweave.spatial.analysis import Analysis

_POINTS_IN_A_STRIP = 1 << 15
"""One thread's piece of work. Fewer would add overhead; more would leave the cache."""
_RANDOM_RANGE = (0.1, 1)
"""The range of initial entries. It avoids zero, which multiplicative updates are slow to leave."""
_COST_INTERVAL = 10
"""Iterations between two costs. The cost is only shown, and takes one more pass over the data."""


def _strips(bands: int, frames: int) -> list[slice]:
    """The bands, in runs of about `_POINTS_IN_A_STRIP` time-frequency points."""
    return even_slices(bands, max(1, _POINTS_IN_A_STRIP // frames))


def free_powers(
    analysis: Analysis, projector: Projector, rule: Rule, iterations: int
) -> Steps[Array]:
    """The sources' ``(bands, sources, frames)`` powers, with each point fitted separately."""

    def fit_strip(bands: slice) -> Array:
        observed = projector.observe(analysis.covariance[bands], bands)
        return fit_free(observed, projector.gains[bands], rule, iterations)

    powers = yield from map_in_steps(fit_strip, _strips(*analysis.shape))
    return np.concatenate(powers)


class _Powers(ABC):
    """The sources' powers P, with what they are fitted to.

    ``observed`` is ``(bands, projections, frames)`` and ``gains`` is ``(bands, projections,
    sources)``.
    """

    def __init__(self, observed: Array, gains: Array, rule: Rule) -> None:
        self.observed = observed
        self.gains = gains
        self.rule = rule
        self.strips = _strips(bands=len(observed), frames=observed.shape[2])

    @abstractmethod
    def power(self, bands: slice = slice(None)) -> Array:
        """P, as ``(bands, sources, frames)``."""

    def model(self, bands: slice) -> Array:
        """sigma of eq. 28, as ``(bands, projections, frames)``."""
        return np.asarray(self.gains[bands] @ self.power(bands) + FLOOR)

    def cost(self) -> float:
        """`Rule.cost` over all the bands."""

        def strip_cost(bands: slice) -> float:
            observed = self.observed[bands]
            return self.rule.cost(observed, self.model(bands)) * len(observed)

        return sum(parallel_map(strip_cost, self.strips)) / len(self.observed)

    def _gradient(self, bands: slice) -> Array:
        """``(2, sources, bands, frames)``: the two terms of the gradient with respect to P."""
        terms = gradient(self.observed[bands], self.model(bands), self.rule)
        return np.asarray(self.gains[bands].swapaxes(1, 2) @ terms).swapaxes(1, 2)


class FreePowers(_Powers):
    """A free power for each point. ``start`` is ``(bands, sources, frames)``."""

    def __init__(self, observed: Array, gains: Array, rule: Rule, start: Array) -> None:
        super().__init__(observed, gains, rule)
        self._power = start.astype(np.float32)

    def power(self, bands: slice = slice(None)) -> Array:
        return self._power[bands]

    def step(self) -> None:
        """One iteration: ``P *= ratio(gradient)``."""

        def update(bands: slice) -> None:
            ratio = self.rule.ratio(*self._gradient(bands)).swapaxes(0, 1)
            self._power[bands] = np.maximum(self._power[bands] * ratio, FLOOR)

        parallel_map(update, self.strips)


class NmfPowers(_Powers):
    """The powers as ``P_j = W_j H_j`` (eq. 17), with their updates.

    ``spectra`` is W, ``(sources, bands, components)``, and ``activations`` is H, ``(sources,
    components, frames)``. ``learns_spectra`` and ``learns_activations`` are by source.
    """

    def __init__(
        self, observed: Array, gains: Array, rule: Rule, spectra: Array, activations: Array
    ) -> None:
        super().__init__(observed, gains, rule)
        self.spectra = spectra.astype(np.float32)
        self.activations = activations.astype(np.float32)
        self.learns_spectra = np.ones(len(spectra), bool)
        self.learns_activations = np.ones(len(spectra), bool)

    def power(self, bands: slice = slice(None)) -> Array:
        return np.asarray(self.spectra[:, bands] @ self.activations).swapaxes(0, 1)

    def step(self) -> None:
        """One iteration: ``W *= ratio(gradient H^T)``, and then ``H *= ratio(W^T gradient)``."""
        negative, positive = np.sum(parallel_map(self._update_spectra, self.strips), axis=0)
        updated = np.maximum(self.activations * self.rule.ratio(negative, positive), FLOOR)
        self.activations[self.learns_activations] = updated[self.learns_activations]

    def _update_spectra(self, bands: slice) -> Array:
        """Update W in these bands, and return their ``(2, *H.shape)`` share of H's gradient."""
        spectra = self.spectra[:, bands]
        negative, positive = self._gradient(bands) @ self.activations.swapaxes(1, 2)
        updated = np.maximum(spectra * self.rule.ratio(negative, positive), FLOOR)
        spectra[self.learns_spectra] = updated[self.learns_spectra]
        return np.asarray(spectra.swapaxes(1, 2) @ self._gradient(bands))


def random_powers(
    observed: Array, gains: Array, rule: Rule, components: int | None, random: np.random.Generator
) -> FreePowers | NmfPowers:
    """Powers at about the level of what is observed: an NMF of so many components, or free."""
    bands, _, frames = observed.shape
    sources = gains.shape[2]
    if not components:
        start = random.uniform(*_RANDOM_RANGE, size=(bands, sources, frames))
        return FreePowers(observed, gains, rule, start * observed.mean())
    spectra = random.uniform(*_RANDOM_RANGE, size=(sources, bands, components))
    spectra *= observed.mean(axis=(1, 2))[:, None] / components
    activations = random.uniform(*_RANDOM_RANGE, size=(sources, components, frames))
    return NmfPowers(observed, gains, rule, spectra, activations)


def nmf_powers(
    analysis: Analysis,
    projector: Projector,
    rule: Rule,
    iterations: int,
    components: int,
    random: np.random.Generator,
) -> Steps[Array]:
    """The sources' ``(bands, sources, frames)`` powers, each an NMF of so many components."""
    observed = projector.observe(analysis.covariance) + FLOOR
    model = random_powers(observed, projector.gains, rule, components, random)
    for iteration in range(iterations):
        model.step()
        cost = model.cost() if iteration % _COST_INTERVAL == 0 else None
        yield Step((iteration + 1) / iterations, cost=cost)
    return np.ascontiguousarray(model.power())

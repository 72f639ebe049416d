"""The variational EM (Leglaive, Badeau and Richard 2017, section 3).

The package's docstring maps the paper's symbols to these names.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from unweave.arrays import Array
from unweave.methods.convolutive.conjugate import conjugate_gradients
from unweave.methods.convolutive.filters import improved_filters
from unweave.methods.convolutive.mixer import Mixer
from unweave.methods.convolutive.nmf import Nmf
from unweave.runtime.stages import Stage, Stages, nth
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import parallel_map
from unweave.transforms.mdct import atom_autocorrelations

INNER_STEPS = 10
"""Conjugate-gradient steps for the means and for the filters, as in the paper's section 4."""
_LEAST_NOISE = 1e-8
"""The floor of the noise: 80 dB under the mixture, which is scaled to a power near one."""


class _Iteration(Stages):
    sources = Stage(4)
    filters = Stage(1)


class Vem:
    """A fit of sources, filters and noise to a mixture. It changes its mixer and its models."""

    posterior_variances: list[Array]
    """gamma: ``(frames, bins)`` for each source."""
    _sources: list[Array]
    """The spectrum of each source's posterior mean."""
    _error: Array
    """``(channels, frequencies)``: the spectra of the mixture less the images."""

    def __init__(
        self,
        mixture: Array,
        mixer: Mixer,
        means: Sequence[Array],
        models: Sequence[Nmf],
        noise: Array,
        free: Sequence[int],
        inner_steps: int = INNER_STEPS,
    ) -> None:
        """Start from a ``(channels, samples)`` mixture, and a ``noise`` variance for each channel.

        Each source has ``(frames, bins)`` initial ``means`` and a model of its prior variances.
        ``free`` lists the sources whose filters adapt.
        """
        self.mixer = mixer
        self.models = models
        self.noise = noise
        self._free = list(free)
        self._inner_steps = inner_steps
        self._mixture = mixer.spectrum(mixture)
        self._shapes = [mean.shape for mean in means]
        self._offsets = np.cumsum([mean.size for mean in means])[:-1]
        self._flat_means = _flattened(means)
        self._atom_energies = mixer.atom_energies()
        self._update_posterior_variances(self._prior_variances())
        self._synthesise_sources()

    @property
    def means(self) -> list[Array]:
        """m: ``(frames, bins)`` for each source."""
        return self._by_source(self._flat_means)

    def fit(self, iterations: int) -> Steps[list[float]]:
        """Iterate. Returns the `cost` after each iteration."""
        costs = []
        for iteration in range(iterations):
            cost = yield from nth(iteration, iterations, self._iterate())
            costs.append(cost)
        return costs

    def _iterate(self) -> Steps[float]:
        for _ in self.expect(self._inner_steps):
            yield _Iteration.sources.step()
        self.update_sources()
        yield _Iteration.filters.step()
        self.update_filters(self._inner_steps)
        self.update_noise()
        cost = self.cost()
        yield Step(1, cost=cost)
        return cost

    def expect(self, steps: int = INNER_STEPS) -> Iterator[None]:
        """The E-step: eq. 20, and algorithm 1 in place of eq. 21. Pauses after each step."""
        mixer = self.mixer
        prior_variances = self._prior_variances()
        self._update_posterior_variances(prior_variances)
        posterior_variance = _flattened(self.posterior_variances)
        prior_precision = 1 / _flattened(prior_variances)
        noise_precision = (1 / self.noise[:, None]).astype(np.float32)

        def apply(direction: Array) -> Array:
            # Line 3: kappa = omega / v + sum_i g_i . (the mixture of omega)_i / sigma_i^2
            mixed = mixer.mix(mixer.sources(self._by_source(direction)))
            applied = _flattened(mixer.adjoint(mixed * noise_precision))
            applied += direction * prior_precision
            return applied

        def precondition(residual: Array) -> Array:
            return residual * posterior_variance

        # Eq. 22: -d = sum_i g_i . (x_i - sum_j y_ij) / sigma_i^2 - m / v
        residual = _flattened(mixer.adjoint(self._error * noise_precision))
        residual -= self._flat_means * prior_precision
        yield from conjugate_gradients(apply, precondition, self._flat_means, residual, steps)
        self._synthesise_sources()

    def update_sources(self) -> None:
        """The M-step for W and H: Itakura-Saito NMF of the posterior power ``m^2 + gamma``."""

        def update(source: int) -> None:
            power = self.means[source] ** 2 + self.posterior_variances[source]
            self.models[source].update(power)

        parallel_map(update, range(len(self.models)))

    def update_filters(self, steps: int = INNER_STEPS) -> None:
        """The M-step for the free sources' filters: eq. 27."""
        if not self._free:
            return
        filters = improved_filters(
            self.mixer, self._sources, self._error, self._variance_correlations(), self._free, steps
        )
        self.mixer.set_filters(filters)
        self._atom_energies = self.mixer.atom_energies()
        self._update_error()

    def update_noise(self) -> None:
        """Update the noise by eq. 24: ``sigma_i^2 = sum_t e_i(t) / T``."""
        self.noise = np.maximum(self._expected_error() / self.mixer.length, _LEAST_NOISE)

    def cost(self) -> float:
        """The negative free energy, for each sample."""
        return -self.free_energy() / (self.mixer.length * len(self.noise))

    def free_energy(self) -> float:
        """The lower bound on the log-likelihood, in nats: the sum of eqs. 17 and 23."""
        # -1/2 sum_i [T ln(2 pi sigma_i^2) + sum_t e_i(t) / sigma_i^2]
        normaliser = self.mixer.length * np.log(2 * np.pi * self.noise)
        total = -0.5 * float((normaliser + self._expected_error() / self.noise).sum())
        # +1/2 sum_jfn [1 + ln(gamma / v) - (m^2 + gamma) / v]
        for model, m, gamma in zip(self.models, self.means, self.posterior_variances, strict=True):
            v = model.variances()
            terms = 1 + np.log(gamma / v) - (m**2 + gamma) / v
            total += 0.5 * float(terms.sum(dtype=np.float64))
        return total

    def dry(self) -> Array:
        """``(sources, samples)``: the sources before their filters, eq. 14."""
        return self.mixer.signal(np.stack(self._sources))[:, : self.mixer.length]

    def images(self) -> Array:
        """``(sources, channels, samples)``: the sources as the channels hear them, eq. 15."""
        spectra = self.mixer.responses * np.stack(self._sources)[:, None]
        return self.mixer.signal(spectra)[..., : self.mixer.length]

    def _prior_variances(self) -> list[Array]:
        return [model.variances() for model in self.models]

    def _update_posterior_variances(self, prior_variances: Sequence[Array]) -> None:
        """Update gamma by eq. 20: ``1 / gamma = 1 / v + sum_it g_i(t)^2 / sigma_i^2``."""
        self.posterior_variances = []
        for prior, energies in zip(prior_variances, self._atom_energies, strict=True):
            data_precision = ((1 / self.noise) @ energies).astype(np.float32)
            self.posterior_variances.append(prior / (1 + prior * data_precision))

    def _variance_correlations(self) -> Array:
        """``(sources, taps)``: eq. 27's ``sum_fn gamma_fn r_psipsi(k)``, for each lag k."""
        sources, _, taps = self.mixer.filters.shape
        correlations = np.zeros((sources, taps))
        for source, transform in enumerate(self.mixer.transforms):
            of_atoms = atom_autocorrelations(transform)[:, :taps]
            bin_variances = self.posterior_variances[source].sum(axis=0, dtype=np.float64)
            correlations[source, : of_atoms.shape[1]] = bin_variances @ of_atoms
        return correlations

    def _expected_error(self) -> Array:
        """``(channels,)``: eq. 18 summed over time, ``|x - sum_j y_j|^2 + sum_jfn gamma |g|^2``."""
        from_variances = sum(
            energies @ gamma.sum(axis=0, dtype=np.float64)
            for energies, gamma in zip(self._atom_energies, self.posterior_variances, strict=True)
        )
        return self.mixer.energy(self._error) + from_variances

    def _synthesise_sources(self) -> None:
        self._sources = self.mixer.sources(self.means)
        self._update_error()

    def _update_error(self) -> None:
        self._error = self._mixture - self.mixer.mix(self._sources)

    def _by_source(self, flat: Array) -> list[Array]:
        """The inverse of `_flattened`, as ``(frames, bins)`` views."""
        pieces = np.split(flat, self._offsets)
        return [piece.reshape(shape) for piece, shape in zip(pieces, self._shapes, strict=True)]


def _flattened(arrays: Sequence[Array]) -> Array:
    """All sources' coefficients as the one float32 vector that conjugate gradients work on."""
    return np.concatenate([array.ravel() for array in arrays], dtype=np.float32)

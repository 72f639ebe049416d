"""The model and its variational EM (Leglaive, Badeau and Richard 2017, section 3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array
from unweave.methods.convolutive.conjugate import conjugate_gradients
from unweave.methods.convolutive.filters import improved_filters
from unweave.methods.convolutive.mixer import Mixer
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import parallel_map
from unweave.transforms.mdct import atom_autocorrelations

INNER_STEPS = 10
_LEAST = np.float32(1e-10)
"""The mixture is scaled to a power near one."""


@dataclass(eq=False)
class Nmf:
    """A source's ``(frames, bins)`` variances."""

    activations: Array
    spectra: Array

    @classmethod
    def fitted(
        cls, power: Array, components: int, random: np.random.Generator, iterations: int = 30
    ) -> "Nmf":
        """Halfway from Kullback-Leibler to Itakura-Saito at first, which finds better minima."""
        shapes = ((len(power), components), (components, power.shape[1]))
        activations, spectra = (
            random.uniform(0.1, 1, shape).astype(np.float32) for shape in shapes
        )
        model = cls(activations, spectra * (power.mean(axis=0) + _LEAST) / components)
        for iteration in range(iterations):
            model.learn(power, beta=0.5 if iteration < 0.8 * iterations else 0)
        return model

    def variances(self) -> Array:
        return self.activations @ self.spectra + _LEAST

    def learn(self, power: Array, beta: float = 0) -> None:
        for of_spectra in (False, True):
            inverse = 1 / self.variances()
            rises = np.sqrt(inverse) if beta else inverse
            falls = power * inverse * rises
            if of_spectra:
                self.spectra *= (self.activations.T @ falls) / (self.activations.T @ rises)
                np.maximum(self.spectra, _LEAST**2, out=self.spectra)
            else:
                self.activations *= (falls @ self.spectra.T) / (rises @ self.spectra.T)
                np.maximum(self.activations, _LEAST, out=self.activations)


class Vem:
    _error: Array
    """The spectra of the mixture less the images."""

    def __init__(
        self,
        mixture: Array,
        mixer: Mixer,
        means: Sequence[Array],
        models: Sequence[Nmf],
        noise: Array,
        free: Sequence[int],
    ) -> None:
        """``mixture`` is ``(channels, samples)``, ``noise`` a variance for each channel, and
        ``free`` the sources whose filters adapt."""
        self.mixer, self.models, self.noise, self._free = mixer, models, noise, list(free)
        self._mixture = mixer.spectrum(mixture)
        self._shapes, self._edges = (
            [m.shape for m in means],
            np.cumsum([0, *(m.size for m in means)]),
        )
        self._means = _joined(means)
        self._energies = mixer.atom_energies()
        self._update_doubts()
        self._refresh()

    @property
    def means(self) -> list[Array]:
        return self._split(self._means)

    def fit(self, iterations: int) -> Steps[list[float]]:
        """The cost is minus the free energy, for each sample."""
        costs = []
        for iteration in range(iterations):
            for _ in self.expect():
                yield Step(iteration / iterations)
            self.update_sources()
            yield Step((iteration + 0.8) / iterations)
            self.update_filters()
            self.update_noise()
            costs.append(-self.free_energy() / (self.mixer.length * len(self.noise)))
            yield Step((iteration + 1) / iterations, cost=costs[-1])
        return costs

    def expect(self, steps: int = INNER_STEPS) -> Iterator[None]:
        """Eq. 20, and algorithm 1 in place of eq. 21."""
        mixer, precision = self.mixer, (1 / self.noise[:, None]).astype(np.float32)
        prior = 1 / self._update_doubts()
        scale = _joined(self.doubts)

        def apply(direction: Array) -> Array:
            pushed = _joined(
                mixer.adjoint(mixer.mix(mixer.sources(self._split(direction))) * precision)
            )
            pushed += direction * prior
            return pushed

        residual = _joined(mixer.adjoint(self._error * precision)) - self._means * prior  # eq. 22
        yield from conjugate_gradients(apply, lambda r: r * scale, self._means, residual, steps)
        self._refresh()

    def update_sources(self) -> None:
        parallel_map(
            lambda j: self.models[j].learn(self.means[j] ** 2 + self.doubts[j]),
            range(len(self.models)),
        )

    def update_filters(self, steps: int = INNER_STEPS) -> None:
        if not self._free:
            return
        doubt = np.zeros(self.mixer.filters.shape[::2])
        for row, transform, own in zip(doubt, self.mixer.transforms, self.doubts, strict=True):
            table = atom_autocorrelations(transform)[:, : len(row)]
            row[: table.shape[1]] = own.sum(axis=0, dtype=np.float64) @ table
        self.mixer.set_filters(
            improved_filters(self.mixer, self._sources, self._error, doubt, self._free, steps)
        )
        self._energies = self.mixer.atom_energies()
        self._error = self._mixture - self.mixer.mix(self._sources)

    def update_noise(self) -> None:
        """Eq. 24."""
        self.noise = np.maximum(self._expected_error() / self.mixer.length, 1e-8)

    def free_energy(self) -> float:
        """Eqs. 17 and 23."""
        length = self.mixer.length
        total = -0.5 * float(
            (length * np.log(2 * np.pi * self.noise) + self._expected_error() / self.noise).sum()
        )
        for model, mean, doubt in zip(self.models, self.means, self.doubts, strict=True):
            variance = model.variances()
            total += 0.5 * float(
                (1 + np.log(doubt / variance) - (mean**2 + doubt) / variance).sum(dtype=np.float64)
            )
        return total

    def dry(self) -> Array:
        """``(sources, samples)``."""
        return self.mixer.signal(np.stack(self._sources))[:, : self.mixer.length]

    def images(self) -> Array:
        """``(sources, channels, samples)``: eq. 15."""
        return self.mixer.signal(self.mixer.responses * np.stack(self._sources)[:, None])[
            ..., : self.mixer.length
        ]

    def _update_doubts(self) -> Array:
        """The posterior variances of eq. 20. Returns the prior ones."""
        variances = [model.variances() for model in self.models]
        stiffness = [((1 / self.noise) @ energy).astype(np.float32) for energy in self._energies]
        self.doubts = [v / (1 + v * own) for v, own in zip(variances, stiffness, strict=True)]
        return _joined(variances)

    def _expected_error(self) -> Array:
        """Eq. 18, summed over time."""
        pairs = zip(self._energies, self.doubts, strict=True)
        return self.mixer.energy(self._error) + sum(
            e @ doubt.sum(axis=0, dtype=np.float64) for e, doubt in pairs
        )

    def _refresh(self) -> None:
        self._sources = self.mixer.sources(self.means)
        self._error = self._mixture - self.mixer.mix(self._sources)

    def _split(self, flat: Array) -> list[Array]:
        return [
            flat[a:b].reshape(shape)
            for a, b, shape in zip(self._edges, self._edges[1:], self._shapes, strict=False)
        ]


def _joined(arrays: Sequence[Array]) -> Array:
    return np.concatenate([array.ravel() for array in arrays], dtype=np.float32)

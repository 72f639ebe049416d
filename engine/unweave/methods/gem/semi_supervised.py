"""Semi-supervised NMF: spectra are learned where one source plays alone, and then held while a
second source takes what they cannot explain (Ozerov et al. 2012, section V-B; eq. 30 with KL).

All arrays of sound are non-negative ``(bands, frames)`` magnitudes.
"""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array

_LEAST = np.float32(1e-9)
"""The floor of every factor, and of sums that are zero where the gate is shut."""
_RANDOM_RANGE = (0.1, 1)


@dataclass(eq=False)
class Nmf:
    """The model ``gate * (spectra @ activations)``."""

    spectra: Array
    """``(bands, components)``."""
    activations: Array
    """``(components, frames)``."""
    gate: Array | None = None
    """``(bands, frames)``: where it may sound. Left out, anywhere."""

    @classmethod
    def near(
        cls,
        observed: Array,
        components: int,
        random: np.random.Generator,
        gate: Array | None = None,
    ) -> "Nmf":
        """A random start around the observed mean spectrum."""
        bands, frames = observed.shape
        spectra = random.uniform(*_RANDOM_RANGE, (bands, components)).astype(np.float32)
        activations = random.uniform(*_RANDOM_RANGE, (components, frames)).astype(np.float32)
        mean_spectrum = observed.mean(axis=1, keepdims=True) + _LEAST
        return cls(spectra * mean_spectrum, activations / components, gate)

    def magnitudes(self) -> Array:
        product = self.spectra @ self.activations
        return product if self.gate is None else self.gate * product

    def update_activations(self, ratio: Array) -> None:
        """Update H. ``ratio`` is the observation over the whole model, which may hold others."""
        if self.gate is None:
            negative = self.spectra.T @ ratio
            positive = self.spectra.sum(axis=0)[:, None]
        else:
            negative = self.spectra.T @ (self.gate * ratio)
            positive = self.spectra.T @ self.gate
        self.activations = self.activations * negative / (positive + _LEAST) + _LEAST

    def update_spectra(self, ratio: Array) -> None:
        if self.gate is None:
            negative = ratio @ self.activations.T
            positive = self.activations.sum(axis=1)
        else:
            negative = (self.gate * ratio) @ self.activations.T
            positive = self.gate @ self.activations.T
        self.spectra = self.spectra * negative / (positive + _LEAST) + _LEAST


def learn(alone: Array, components: int, iterations: int, random: np.random.Generator) -> Array:
    """The ``(bands, components)`` spectra of a source that plays alone."""
    model = Nmf.near(alone, components, random)
    for _ in range(iterations):
        model.update_activations(alone / model.magnitudes())
        model.update_spectra(alone / model.magnitudes())
    return model.spectra


def explain(observed: Array, spectra: Array, iterations: int, *, other: Nmf | None = None) -> Array:
    """The magnitudes of the source whose ``spectra`` are held. An ``other`` source is fitted
    beside it, in place."""
    components = spectra.shape[1]
    known = Nmf(spectra, np.full((components, observed.shape[1]), 0.5 / components, np.float32))
    for _ in range(iterations):
        if other is None:
            known.update_activations(observed / known.magnitudes())
            continue
        ratio = observed / (known.magnitudes() + other.magnitudes())
        known.update_activations(ratio)
        other.update_activations(ratio)
        other.update_spectra(observed / (known.magnitudes() + other.magnitudes()))
    return known.magnitudes()

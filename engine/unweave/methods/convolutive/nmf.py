"""A source's prior variances, as the nonnegative factorisation of eq. 4."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array

_LEAST = np.float32(1e-10)
"""The floor of variances and activations. The mixture is scaled to a power near one."""
_WARM_UP_SHARE = 0.8
"""The share of a first fit that warms up. The rest uses the model's divergence, Itakura-Saito."""


@dataclass(eq=False)
class Nmf:
    """A source's ``(frames, bins)`` variances ``v = W H``, in the MDCT's order of axes."""

    activations: Array
    """H transposed: ``(frames, components)``."""
    spectra: Array
    """W transposed: ``(components, bins)``."""
    learns_activations: bool = True
    learns_spectra: bool = True

    @classmethod
    def fitted(
        cls, power: Array, components: int, random: np.random.Generator, iterations: int = 30
    ) -> "Nmf":
        """A factorisation of ``(frames, bins)`` power, from a random initialisation."""
        frames, bins = power.shape
        activations = random.uniform(low=0.1, high=1, size=(frames, components)).astype(np.float32)
        spectra = random.uniform(low=0.1, high=1, size=(components, bins)).astype(np.float32)
        model = cls(activations, spectra * (power.mean(axis=0) + _LEAST) / components)
        model.fit(power, iterations)
        return model

    def fit(self, power: Array, iterations: int) -> None:
        """A first fit to ``(frames, bins)`` power."""
        for iteration in range(iterations):
            self.update(power, warm_up=iteration < _WARM_UP_SHARE * iterations)

    def variances(self) -> Array:
        """The ``(frames, bins)`` variances."""
        return self.activations @ self.spectra + _LEAST

    def update(self, power: Array, *, warm_up: bool = False) -> None:
        """One multiplicative update of H and then of W, towards the ``(frames, bins)`` power P.

        It lowers the beta-divergence for beta = 0, which is Itakura-Saito. A ``warm_up`` takes
        beta = 1/2, halfway to Kullback-Leibler, which finds better minima.
        """
        if self.learns_activations:  # H *= W^T (P v^(beta - 2)) / W^T v^(beta - 1)
            numerator, denominator = self._gradient_terms(power, warm_up)
            self.activations *= (numerator @ self.spectra.T) / (denominator @ self.spectra.T)
            np.maximum(self.activations, _LEAST, out=self.activations)
        if self.learns_spectra:  # W *= (P v^(beta - 2)) H^T / v^(beta - 1) H^T
            numerator, denominator = self._gradient_terms(power, warm_up)
            self.spectra *= (self.activations.T @ numerator) / (self.activations.T @ denominator)
            np.maximum(self.spectra, _LEAST**2, out=self.spectra)

    def _gradient_terms(self, power: Array, warm_up: bool) -> tuple[Array, Array]:
        """``P v^(beta - 2)`` and ``v^(beta - 1)``: the gradient's negative and positive terms."""
        inverse = 1 / self.variances()
        denominator = np.sqrt(inverse) if warm_up else inverse
        return power * inverse * denominator, denominator

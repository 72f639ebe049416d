"""One non-negative matrix of a spectral model, with its constraint."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from unweave.arrays import TINY, Array
from unweave.methods.gem.priors import Prior
from unweave.runtime.kernels import kernel

_FLOOR = 1e-11
"""Against a factor's largest entry. Lower values would never recover, and turn denormal."""


class Factor:
    """A matrix with one component in each row; W and U are therefore stored transposed."""

    def __init__(
        self, values: Array, *, adaptive: Array | bool = True, priors: Sequence[Prior] = ()
    ) -> None:
        """``adaptive`` holds for all rows, or is given for each. Zeros always stay zero."""
        self.values: Any = np.array(values, np.float32, order="C")
        self.adaptive = np.broadcast_to(adaptive, len(values))
        self.priors = priors
        self._support = None if self.values.all() else self.values > 0

    @property
    def _free(self) -> slice | Array:
        """A slice where possible, which copies nothing. `adaptive` may change between steps."""
        return slice(None) if self.adaptive.all() else self.adaptive

    def dense(self) -> Array:
        values: Array = self.values
        return values

    def penalty(self) -> float:
        return sum(prior.penalty(self.values[self._free]) for prior in self.priors)

    def learn(self, gradient: Array, above: Array | None = None) -> None:
        """Ozerov et al. 2012, eq. 30, from the two parts of the gradient on ``above @ values``."""
        falls, rises = gradient if above is None else above.T @ gradient
        for prior in self.priors:
            prior_falls, prior_rises = prior.gradient(self.values)
            falls, rises = falls + prior_falls, rises + prior_rises
        values = _stepped(self.values, falls, rises)
        if self._support is not None:
            values *= self._support
        self.values[self._free] = values[self._free]

    def resume(self, earlier: "Factor") -> None:
        """Take another fit's values, with a tenth of these, scaled to match, mixed in."""
        if isinstance(self.values, np.ndarray):
            scale = earlier.values.sum(axis=1) / (self.values.sum(axis=1) + np.float32(TINY))
            mixed = (
                0.9 * earlier.values
                + 0.1 * np.maximum(scale, 0.01 * scale.mean())[:, None] * self.values
            )
            np.copyto(self.values, mixed, where=self.adaptive[:, None])

    def may_scale(self, *, rows: bool) -> bool:
        """Whether scaling rows, or else columns, leaves the constraint and the priors alone."""
        return bool(self.adaptive.all()) and (rows or not self.priors)


class SparseFactor(Factor):
    """A bank of short time patterns, whose dense form would grow with the square of the length."""

    def __init__(self, values: scipy.sparse.csr_array, *, adaptive: Array | bool = False) -> None:
        self.values = scipy.sparse.csr_array(values, dtype=np.float32, copy=True)
        self.adaptive = np.broadcast_to(adaptive, values.shape[0])
        self.priors = ()

    def dense(self) -> Array:
        return np.asarray(self.values.toarray())

    def learn(self, gradient: Array, above: Array | None = None) -> None:
        rows = np.repeat(np.arange(self.values.shape[0]), np.diff(self.values.indptr))
        columns = self.values.indices
        if above is None:
            parts: Any = gradient[:, rows, columns]
        else:
            parts = sum(above[k, rows] * gradient[:, k, columns] for k in range(len(above)))
        stepped = _stepped(self.values.data, parts[0], parts[1])
        np.copyto(self.values.data, stepped, where=self.adaptive[rows])

    def may_scale(self, *, rows: bool) -> bool:
        return False


def _stepped(values: Array, falls: Array, rises: Array) -> Array:
    flat = (np.ascontiguousarray(a, np.float32).ravel() for a in (values, falls, rises))
    return _step(*flat).reshape(values.shape)


@kernel
def _step(values: Array, falls: Array, rises: Array) -> Array:
    """One call in place of six, each of which would hand the interpreter's lock back and forth."""
    stepped, tiny, largest = np.empty_like(values), np.float32(TINY), np.float32(0)
    for n in range(len(values)):
        stepped[n] = values[n] * ((falls[n] + tiny) / (rises[n] + tiny))
        largest = max(largest, stepped[n])
    return np.maximum(stepped, np.float32(max(_FLOOR * float(largest), 1e-20)))


class Stack:
    """The product of up to two factors, as ``(components, bands)`` or ``(components, frames)``.

    Spectral patterns are ``Stack(U, W)``, since both are transposed. Activations are
    ``Stack(G, H)``. An absent factor is the identity, and costs nothing.
    """

    def __init__(self, weights: Factor | None, patterns: Factor | None) -> None:
        self.weights, self.patterns = weights, patterns
        self.factors = [factor for factor in (weights, patterns) if factor]
        self.refresh()

    def refresh(self) -> None:
        if self.weights and self.patterns:
            self.values: Array = np.ascontiguousarray(self.weights.values @ self.patterns.values)
        else:
            self.values = self.factors[0].dense()

    def adaptive(self) -> list[Factor]:
        return [factor for factor in self.factors if factor.adaptive.any()]

    def learn(self, factor: Factor, gradient: Array) -> None:
        """Step one factor, given the two parts of the gradient with respect to the product."""
        if not (self.weights and self.patterns):
            factor.learn(gradient)
        elif factor is self.patterns:
            factor.learn(gradient, self.weights.values)
        else:
            flat = gradient.reshape(-1, gradient.shape[-1]) @ self.patterns.values.T
            factor.learn(flat.reshape(2, *factor.values.shape))
        self.refresh()

    def renormalise(self) -> None:
        """Give each pattern a mean of one, and its weights the difference."""
        weights, patterns = self.weights, self.patterns
        if weights and patterns and patterns.may_scale(rows=True) and weights.may_scale(rows=False):
            means = patterns.values.mean(axis=1) + np.float32(TINY)
            patterns.values /= means[:, None]
            weights.values *= means

    def may_scale(self) -> bool:
        return self.factors[0].may_scale(rows=True)

    def scale(self, gains: Array) -> None:
        """Multiply each component by its gain."""
        first = self.factors[0]
        first.values *= gains[:, None]
        if self.values is not first.values:
            self.values *= gains[:, None]

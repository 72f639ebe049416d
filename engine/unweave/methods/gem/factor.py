"""The non-negative matrices of a spectral model, and their multiplicative update (eq. 30)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from unweave.arrays import TINY, Array
from unweave.methods.gem.priors import Prior
from unweave.runtime.kernels import kernel
from unweave.runtime.vectors import LANES, at_least, load, single, store, total

_FLOOR = 1e-11
"""A floor, against a factor's largest entry. Lower values never recover, and turn denormal."""
_ABSOLUTE_FLOOR = 1e-20
"""The floor for a factor that is tiny throughout, as it is in silence."""


class Factor:
    """One of W, U, G and H, with one component in each row. W and U are thus stored transposed.

    ``adaptive`` says whether rows are learned: one flag for all, or one for each. Entries that
    start at zero stay zero.
    """

    def __init__(
        self, values: Array, *, adaptive: Array | bool = True, priors: Sequence[Prior] = ()
    ) -> None:
        self.values: Any = np.array(values, np.float32, order="C")
        self.adaptive = np.broadcast_to(adaptive, len(values))
        self.priors = priors
        self._support = None if self.values.all() else self.values > 0

    @property
    def adaptive(self) -> Array:
        """``(rows,)``: which are learned."""
        return self._adaptive

    @adaptive.setter
    def adaptive(self, rows: Array) -> None:
        self._adaptive = rows
        self.learns_any = bool(rows.any())
        self._learns_all = bool(rows.all())

    @property
    def _adaptive_rows(self) -> slice | Array:
        """An index of the rows that are learned: where possible a slice, which copies nothing."""
        return slice(None) if self._learns_all else self.adaptive

    @property
    def is_free(self) -> bool:
        """Whether every entry is learned."""
        return self._learns_all and self._support is None

    def dense(self) -> Array:
        """The values as an ordinary ``(rows, columns)`` array."""
        values: Array = self.values
        return values

    def penalty(self) -> float:
        """The negative log of the priors on the adaptive rows, up to a constant."""
        return sum(prior.penalty(self.values[self._adaptive_rows]) for prior in self.priors)

    def learn(self, gradient: Array, left: Array | None = None) -> None:
        """Update the adaptive rows by eq. 30: ``values *= (B^T negative) / (B^T positive)``.

        ``left`` is the paper's B, or None for the identity. ``gradient`` stacks the negative and
        the positive term of the gradient with respect to ``B @ values``.
        """
        if left is not None:
            gradient = left.T @ gradient
        negative, positive = gradient
        for prior in self.priors:
            prior_negative, prior_positive = prior.gradient(self.values)
            negative = negative + prior_negative
            positive = positive + prior_positive
        if self.is_free:
            _multiplicative_update(self.values, negative, positive, out=self.values)
            return
        updated = _multiplicative_update(self.values, negative, positive)
        if self._support is not None:
            updated *= self._support
        self.values[self._adaptive_rows] = updated[self._adaptive_rows]

    def may_scale(self, *, rows: bool) -> bool:
        """Whether scaling rows, or else columns, leaves the constraint and the priors alone."""
        return self._learns_all and (rows or not self.priors)


class SparseFactor(Factor):
    """H as a bank of short time patterns. Dense, it would grow with the square of the length."""

    def __init__(self, values: scipy.sparse.csr_array, *, adaptive: Array | bool = False) -> None:
        self.values = scipy.sparse.csr_array(values, dtype=np.float32, copy=True)
        self.adaptive = np.broadcast_to(adaptive, values.shape[0])
        self.priors = ()

    def dense(self) -> Array:
        return np.asarray(self.values.toarray())

    def learn(self, gradient: Array, left: Array | None = None) -> None:
        """Update as `Factor.learn` does, with the gradient of only the entries that are stored."""
        rows = np.repeat(np.arange(self.values.shape[0]), np.diff(self.values.indptr))
        columns = self.values.indices
        if left is None:
            terms: Any = gradient[:, rows, columns]
        else:
            terms = sum(left[k, rows] * gradient[:, k, columns] for k in range(len(left)))
        negative, positive = terms
        updated = _multiplicative_update(self.values.data, negative, positive)
        np.copyto(self.values.data, updated, where=self.adaptive[rows])

    def may_scale(self, *, rows: bool) -> bool:
        return False


def row_means(values: Array) -> Array:
    """The rows' means, never zero. At this size a product is several times `np.mean`'s speed."""
    columns = values.shape[1]
    return values @ np.full(columns, 1 / columns, np.float32) + np.float32(TINY)


@kernel
def balance(spectra: Array, activations: Array) -> None:
    """Give each row of ``spectra`` a mean of one, and its scale to that row of ``activations``."""
    bands = spectra.shape[1]
    frames = activations.shape[1]
    for k in range(len(spectra)):
        sums = single(0)
        for n in range(0, bands, LANES):
            sums += load(spectra, (k, n), bands - n)
        mean = total(sums) / bands + TINY
        for n in range(0, bands, LANES):
            store(spectra, (k, n), bands - n, load(spectra, (k, n), bands - n) * (1 / mean))
        for n in range(0, frames, LANES):
            store(activations, (k, n), frames - n, load(activations, (k, n), frames - n) * mean)


def _multiplicative_update(
    values: Array, negative: Array, positive: Array, *, out: Array | None = None
) -> Array:
    """``values * negative / positive``, floored. All have one shape; ``out`` is C-contiguous."""
    updated = np.empty(values.shape, np.float32) if out is None else out
    update_flat(_flat(values), _flat(negative), _flat(positive), updated.ravel())
    return updated


def _flat(array: Array) -> Array:
    return array.astype(np.float32, copy=False).ravel()


@kernel
def update_flat(values: Array, negative: Array, positive: Array, out: Array) -> None:
    """`_multiplicative_update` on vectors.

    One call stands for six of NumPy's, each of which would hand the interpreter's lock around.
    """
    largest = single(0)
    for n in range(0, len(values), LANES):
        count = len(values) - n
        ratio = (load(negative, (n,), count) + TINY) / (load(positive, (n,), count) + TINY)
        updated = load(values, (n,), count) * ratio
        largest = at_least(largest, updated)
        store(out, (n,), count, updated)
    lanes = np.empty(LANES, np.float32)
    store(lanes, (0,), LANES, largest)
    floor = _ABSOLUTE_FLOOR
    for lane in lanes:
        floor = max(floor, _FLOOR * float(lane))
    for n in range(0, len(values), LANES):
        count = len(values) - n
        store(out, (n,), count, at_least(load(out, (n,), count), floor))


class FactorPair:
    """A pair of factors with their product, ``values = weights @ patterns``.

    ``FactorPair(U, W)`` holds the ``(components, bands)`` spectra, as both factors are transposed.
    ``FactorPair(G, H)`` holds the ``(components, frames)`` activations. One of the pair may be
    absent; it is then the identity, and costs nothing.
    """

    def __init__(self, weights: Factor | None, patterns: Factor | None) -> None:
        self.weights = weights
        self.patterns = patterns
        self.factors = [factor for factor in (weights, patterns) if factor]
        self.values = self._product()

    @property
    def is_plain(self) -> bool:
        """Whether ``values`` is the very array of its one factor."""
        return self.values is self.factors[0].values

    @property
    def is_free(self) -> bool:
        """Whether every entry of ``values`` is learned on its own."""
        return self.is_plain and self.factors[0].is_free

    def refresh(self) -> None:
        """Work out ``values`` again, after a factor has changed."""
        if not self.is_plain:
            self.values[:] = self._product()

    def move_to(self, values: Array) -> None:
        """Keep the values in this array from now on. It holds them already."""
        if self.is_plain:
            self.factors[0].values = values
        self.values = values

    def _product(self) -> Array:
        if self.weights and self.patterns:
            return np.ascontiguousarray(self.weights.values @ self.patterns.values)
        return self.factors[0].dense()

    def adaptive_factors(self) -> list[Factor]:
        """The factors that have at least one row to learn."""
        return [factor for factor in self.factors if factor.learns_any]

    def learn(self, factor: Factor, gradient: Array) -> None:
        """Update one of the pair, from the ``(2, *values.shape)`` gradient of their product."""
        if not (self.weights and self.patterns):
            factor.learn(gradient)
        elif factor is self.patterns:
            factor.learn(gradient, left=self.weights.values)
        else:  # the patterns are D in eq. 30
            flat = gradient.reshape(-1, gradient.shape[-1]) @ self.patterns.values.T
            factor.learn(flat.reshape(2, *factor.values.shape))
        self.refresh()

    def renormalise(self) -> None:
        """Give each pattern a mean of one, and move its scale into its weights."""
        weights = self.weights
        patterns = self.patterns
        if weights and patterns and patterns.may_scale(rows=True) and weights.may_scale(rows=False):
            means = row_means(patterns.values)
            patterns.values /= means[:, None]
            weights.values *= means

    def may_scale(self) -> bool:
        """Whether `scale` leaves the constraints and the priors alone."""
        return self.factors[0].may_scale(rows=True)

    def scale(self, gains: Array) -> None:
        """Multiply each component by its entry of the ``(components,)`` gains."""
        first = self.factors[0]
        first.values *= gains[:, None]
        if not self.is_plain:
            self.values *= gains[:, None]

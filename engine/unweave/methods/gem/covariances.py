"""Spatial models that learn the covariance itself (Ozerov et al. 2018, section 1.4).

Both minimise the bound ``tr(R positive) + tr(R^-1 R0 negative R0)`` on the cost, where R0 is the
present covariance, and the gradient's two terms are those of `Moments`. Unlike eq. 26 of Ozerov
et al. 2012, that does not stall when the noise is low.
"""

import numpy as np

from unweave.arrays import TINY, Array
from unweave.runtime.kernels import kernel
from unweave.spatial import two_by_two
from unweave.spatial.hermitian import (
    adjoint,
    determinant,
    inverse,
    matrix_power,
    matrix_powers,
    product,
    trace,
    unpack,
)
from unweave.spatial.steering import outer
from unweave.spatial.two_by_two import blend, of_planes, read, write

_LEAST_DIFFUSE = 1e-6
"""The diagonal loading of a covariance, against its trace, so that it can always be inverted."""
_DAMPING = 1e-9
"""A faint pull towards the present covariance, so that a band with no data stays as it is."""
_LEAST_DIRECTION_WEIGHT = 1e-9
"""The floor of a weight, against the largest. A weight of zero could never grow again."""


class FullRank:
    """The `SpatialModel` that is any positive definite matrix in each band.

    ``start`` is ``(bands, I, I)``. ``pull`` is the weight of an inverse-Wishart prior (eq. 1.13),
    in observations, for all bands or for each. The prior's scale matrix (eq. 1.14) is the multiple
    of ``start`` that makes ``start`` its mode.
    """

    def __init__(self, start: Array, *, adaptive: bool, pull: Array | float = 0.0) -> None:
        self.matrices: Array = np.array(start, np.complex128, order="C")
        self.rank: int = start.shape[-1]
        self.adaptive = adaptive
        self._mode = self.matrices.copy()
        self._pull = np.full(len(start), pull, np.float64).reshape(-1, 1, 1)

    def covariance(self) -> Array:
        """R, as ``(bands, I, I)``."""
        return self.matrices

    def penalty(self) -> float:
        """The negative log prior: ``pull (log det R + tr(mode R^-1))``, summed over bands."""
        if not self._pull.any():
            return 0.0
        log_det = np.log(determinant(self.matrices))
        terms = log_det + trace(product(self._mode, inverse(self.matrices)))
        return float(terms @ self._pull[:, 0, 0])

    def learn(self, terms: Array) -> None:
        """Update R from the source's ``(bands, 2, I * I)`` part of `Moments.terms`.

        The new R solves the Riccati equation

            R (positive + pull R0^-1) R = R0 negative R0 + pull mode.
        """
        old = self.matrices
        if self.rank == 2:
            new, traces, determinants = _solve_for_stereo(old, self._mode, self._pull, terms)
        else:
            new = _solve(old, self._mode, self._pull, *unpack(terms).swapaxes(0, 1))
            traces, determinants = trace(new), determinant(new)
        is_usable = (traces > 0) & (determinants > 0)  # a kernel would not see NaN
        self.matrices = new if is_usable.all() else np.where(is_usable[:, None, None], new, old)


def _solve(old: Array, mode: Array, pull: Array, negative: Array, positive: Array) -> Array:
    """The positive definite R of `FullRank.learn`, for ``(..., I, I)`` matrices.

    With the equation written as ``R left R = right``, it is the geometric mean of ``left^-1`` and
    ``right``. A little of the identity is added.
    """
    old_inverse = inverse(old)
    left = positive + pull * old_inverse
    damping = (_DAMPING * trace(product(left, old)) + TINY)[..., None, None]
    left += damping * old_inverse
    right = product(old, negative, old) + pull * mode + damping * old
    root, inverse_root = matrix_powers(left, 0.5, -0.5)
    mean = inverse_root @ matrix_power(root @ right @ root, 0.5) @ inverse_root
    new = (mean + adjoint(mean)) / 2
    return np.asarray(new + _LEAST_DIFFUSE * trace(new)[..., None, None] * np.eye(old.shape[-1]))


@kernel
def _solve_for_stereo(
    old: Array, mode: Array, pull: Array, terms: Array
) -> tuple[Array, Array, Array]:
    """`_solve` in closed form for ``(bands, 2, 2)``, with the traces and the determinants."""
    new = np.empty(old.shape, np.complex128)
    traces = np.empty(len(old))
    determinants = np.empty(len(old))
    for band in range(len(old)):
        present = read(old[band])
        present_inverse = two_by_two.inverse(present)
        weight = pull[band, 0, 0]
        left = blend(1.0, of_planes(terms[band, 1]), weight, present_inverse)
        damping = _DAMPING * two_by_two.inner(left, present) + TINY
        left = blend(1.0, left, damping, present_inverse)
        from_data = two_by_two.sandwich(present, of_planes(terms[band, 0]))
        right = blend(1.0, from_data, weight, read(mode[band]))
        right = blend(1.0, right, damping, present)
        mean = two_by_two.geometric_mean(two_by_two.inverse(left), right)
        mean = blend(1.0, mean, _LEAST_DIFFUSE * (mean[0] + mean[3]), two_by_two.IDENTITY)
        write(mean, new[band])
        traces[band] = mean[0] + mean[3]
        determinants[band] = two_by_two.determinant(mean)
    return new, traces, determinants


class Directions:
    """The `SpatialModel` ``R_f = sum_l z_l K_fl`` (eq. 1.12), with one kernel for each direction.

    ``vectors`` is ``(directions, bands, I)``, and each gives a kernel ``K = d d^H`` (eq. 1.10).
    ``weights`` is z, as ``(directions,)``. ``adaptive`` is one flag for all, or one for each.
    """

    def __init__(self, vectors: Array, weights: Array, *, adaptive: Array | bool) -> None:
        self._kernels = outer(vectors).reshape(len(vectors), -1)
        self.weights = np.array(weights, np.float64)
        self.rank: int = vectors.shape[-1]
        self._adaptive_weights = np.broadcast_to(adaptive, len(weights))
        self.adaptive = bool(self._adaptive_weights.any())

    def covariance(self) -> Array:
        """R, as ``(bands, I, I)``."""
        return np.asarray(self.weights @ self._kernels).reshape(-1, self.rank, self.rank)

    def penalty(self) -> float:
        """Zero, as the weights have no prior."""
        return 0.0

    def learn(self, terms: Array) -> None:
        """Update the adaptive weights from the source's part of `Moments.terms`.

        ``z_l *= sqrt(sum_f tr(K_fl negative_f) / sum_f tr(K_fl positive_f))``
        """
        negative, positive = unpack(terms).swapaxes(0, 1)
        ratio = self._traces(negative) / self._traces(positive)
        floor = _LEAST_DIRECTION_WEIGHT * self.weights.max()
        updated = np.maximum(self.weights * np.sqrt(ratio), floor)
        self.weights = np.where(self._adaptive_weights, updated, self.weights)

    def _traces(self, matrices: Array) -> Array:
        """``(directions,)``: ``sum_f tr(K_fl matrices_f)``, kept above zero."""
        traces = (self._kernels @ matrices.conj().ravel()).real
        return np.asarray(np.maximum(traces, 0) + TINY)

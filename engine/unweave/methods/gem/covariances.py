"""Spatial models that learn the covariance itself (Ozerov et al. 2018, section 1.4).

Both minimise the bound ``tr(R rises) + tr(R^-1 R0 falls R0)`` on the cost. Unlike eq. 26 of
Ozerov et al. 2012, that does not stall when the noise is low.
"""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array
from unweave.spatial.hermitian import adjoint, determinant, inverse, matrix_power, product, trace
from unweave.spatial.steering import outer

_LEAST_DIFFUSE = 1e-6


class FullRank:
    """Any positive definite matrix in each band."""

    def __init__(self, start: Array, *, adaptive: bool, pull: Array | float = 0.0) -> None:
        """``pull`` is the weight, in observations, of an inverse-Wishart prior (eq. 1.13).

        Its scale matrix (eq. 1.14) is the multiple of ``start`` that makes ``start`` its mode.
        """
        self.matrices: Array = np.array(start, np.complex128)
        self.rank: int = start.shape[-1]
        self.adaptive = adaptive
        self._mode = self.matrices.copy()
        self._pull = np.broadcast_to(pull, len(start))[:, None, None]

    def covariance(self) -> Array:
        return self.matrices

    def penalty(self) -> float:
        if not self._pull.any():
            return 0.0
        terms = np.log(determinant(self.matrices)) + trace(
            product(self._mode, inverse(self.matrices))
        )
        return float(terms @ self._pull[:, 0, 0])

    @staticmethod
    def learn(places: Sequence["FullRank"], falls: Array, rises: Array) -> None:
        """Solve ``R rises R = R0 falls R0``, with the prior's terms on both sides.

        For all sources at once, as the matrices are too small to be worth a call each.
        """
        old, mode, pull = map(
            np.stack, zip(*((p.matrices, p._mode, p._pull) for p in places), strict=True)
        )
        undone = inverse(old)
        right, left = product(old, falls, old) + pull * mode, rises + pull * undone
        idle = (1e-9 * trace(product(left, old)) + TINY)[..., None, None]  # no data: it stays put
        new = _geometric_mean(left + idle * undone, right + idle * old)
        new += _LEAST_DIFFUSE * trace(new)[..., None, None] * np.eye(old.shape[-1])
        sound = ((trace(new) > 0) & (determinant(new) > 0))[..., None, None]
        for place, matrices in zip(places, np.where(sound, new, old), strict=True):
            place.matrices = matrices


def _geometric_mean(left: Array, right: Array) -> Array:
    """The positive definite X with ``X left X = right``."""
    if left.shape[-1] == 2:
        undone = inverse(left)
        a, b = (np.sqrt(np.abs(determinant(m)))[..., None, None] + 1e-150 for m in (undone, right))
        total = undone / a + right / b
        mean: Array = np.sqrt(a * b / np.abs(determinant(total))[..., None, None]) * total
    else:
        root, inverse_root = matrix_power(left, 0.5), matrix_power(left, -0.5)
        mean = inverse_root @ matrix_power(root @ right @ root, 0.5) @ inverse_root
    return np.asarray(mean + adjoint(mean)) / 2


class Directions:
    """A weighted sum of rank-1 kernels, with the same weights in every band (eq. 1.12)."""

    def __init__(self, vectors: Array, weights: Array, *, adaptive: Array | bool) -> None:
        """``vectors`` is ``(directions, bands, I)``; ``adaptive`` is for all weights or each."""
        self._kernels = outer(vectors).reshape(len(vectors), -1)
        self.weights = np.array(weights, np.float64)
        self.rank: int = vectors.shape[-1]
        self._free = np.broadcast_to(adaptive, len(weights))
        self.adaptive = bool(self._free.any())

    def covariance(self) -> Array:
        return np.asarray(self.weights @ self._kernels).reshape(-1, self.rank, self.rank)

    def penalty(self) -> float:
        return 0.0

    def learn(self, falls: Array, rises: Array) -> None:
        down, up = ((self._kernels @ part.conj().ravel()).real for part in (falls, rises))
        ratio = (np.maximum(down, 0) + TINY) / (np.maximum(up, 0) + TINY)
        stepped = np.maximum(self.weights * np.sqrt(ratio), 1e-9 * self.weights.max())
        self.weights = np.where(self._free, stepped, self.weights)

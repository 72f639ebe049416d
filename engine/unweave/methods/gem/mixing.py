"""Spatial models of any rank, ``R = A A^H``, and their joint update."""

from collections.abc import Mapping

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.likelihood import Moments
from unweave.spatial.hermitian import adjoint


class Mixing:
    """A is ``(bands, I, rank)`` and complex, or ``(1, I, rank)`` and real if instantaneous."""

    def __init__(self, columns: Array, *, adaptive: Array | bool, pull: float = 0.0) -> None:
        """``adaptive`` is for all columns or for each.

        ``pull`` is the precision, for each band that A covers, of a Gaussian prior on the first
        column, centred on where it starts.
        """
        self.columns = np.array(columns, np.result_type(columns, np.float64))
        self.instantaneous = not np.iscomplexobj(columns)
        self.rank: int = columns.shape[-1]
        self.free = np.broadcast_to(adaptive, self.rank)
        self.adaptive = bool(self.free.any())
        self.mean = self.columns.copy()
        self.precision = pull * (np.arange(self.rank) == 0)

    def covariance(self) -> Array:
        covariance: Array = self.columns @ adjoint(self.columns)
        return covariance

    def penalty(self) -> float:
        return float((self.precision * np.abs(self.columns - self.mean) ** 2).sum())


def update_jointly(models: Mapping[int, Mixing], moments: Moments, noise: Array) -> None:
    """Ozerov et al. 2012, eqs. 26 and 27, for the sources with these indices.

    With ``G_j = (sum v_j D) A_j``, the statistics of eqs. 21 and 22 obey ``R_xs = A R_s +
    noise G``.
    Both equations then read ``A += G (R_s / noise)^-1`` over the adaptive columns, which needs no
    difference of large terms, weights each band by its noise, and takes a prior as one more term.
    """
    bands = len(noise)
    owners = np.array([source for source, model in models.items() for _ in range(model.rank)])
    free = np.concatenate([model.free for model in models.values()])
    flat = np.concatenate([[model.instantaneous] * model.rank for model in models.values()])
    precision = np.concatenate([model.precision for model in models.values()])

    def gather(arrays: list[Array]) -> Array:
        return np.concatenate([np.broadcast_to(a, (bands, *a.shape[1:])) for a in arrays], -1) + 0j

    columns = gather([model.columns for model in models.values()])
    mean = gather([model.mean for model in models.values()])
    slope = np.einsum("rfik,fkr->fir", (moments.falls - moments.rises)[owners], columns)
    pairs = moments.pairs[owners[:, None], owners]
    curvature = np.einsum("fir,rsfik,fks->frs", columns.conj(), pairs, columns, optimize=True)
    curvature += moments.power[owners].T[..., None] * np.eye(len(owners))
    curvature /= noise[:, None, None]
    for instantaneous in (False, True):
        chosen = np.flatnonzero(free & (flat == instantaneous))
        if not len(chosen):
            continue
        push, stiffness = slope[..., chosen], curvature[:, chosen[:, None], chosen]
        offset = (mean - columns)[..., chosen]
        if instantaneous:
            push, stiffness, offset = push.real.sum(0), stiffness.real.sum(0), offset[0].real
        step = _divide(push + offset * precision[chosen], stiffness + np.diag(precision[chosen]))
        columns[..., chosen] += step
        slope -= step @ curvature[:, chosen]
    for source, model in models.items():
        own = columns[..., owners == source]
        model.columns = own[:1].real.copy() if model.instantaneous else own


def _divide(numerator: Array, matrix: Array) -> Array:
    """``numerator @ inv(matrix)``, where sources may differ in level by many orders."""
    scale = 1 / np.sqrt(np.abs(np.einsum("...ii->...i", matrix)) + 1e-100)[..., None, :]
    balanced = matrix * scale * scale.swapaxes(-1, -2) + 1e-9 * np.eye(matrix.shape[-1])
    quotient: Array = adjoint(np.linalg.solve(balanced, adjoint(numerator * scale))) * scale
    return quotient

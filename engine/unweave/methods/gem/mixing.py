"""Spatial models of any rank, ``R = A A^H`` (eq. 5), and their joint update."""

from collections.abc import Mapping, Sequence

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.likelihood import Moments
from unweave.spatial.hermitian import adjoint

_RIDGE = 1e-9
"""A ridge on a unit diagonal, so that sources in the same direction leave the system solvable."""


class Mixing:
    """The `SpatialModel` of one source as a mixing matrix A, which is ``columns``.

    A is ``(bands, I, rank)`` and complex if convolutive, or ``(1, I, rank)`` and real if
    instantaneous. ``adaptive`` is one flag for all columns, or one for each. ``pull`` is the
    precision, for each band that A covers, of a Gaussian prior on the first column, centred on
    where it starts.
    """

    def __init__(self, columns: Array, *, adaptive: Array | bool, pull: float = 0.0) -> None:
        self.columns = np.array(columns, np.result_type(columns, np.float64))
        self.instantaneous = not np.iscomplexobj(columns)
        self.rank: int = columns.shape[-1]
        self.adaptive_columns = np.broadcast_to(adaptive, self.rank)
        self.adaptive = bool(self.adaptive_columns.any())
        self.prior_mean = self.columns.copy()
        self.prior_precision = np.zeros(self.rank)
        self.prior_precision[0] = pull

    def covariance(self) -> Array:
        """R, as ``(bands, I, I)``, or ``(1, I, I)`` if instantaneous."""
        covariance: Array = self.columns @ adjoint(self.columns)
        return covariance

    def penalty(self) -> float:
        """The negative log of the Gaussian prior, up to a constant."""
        return float((self.prior_precision * np.abs(self.columns - self.prior_mean) ** 2).sum())


def update_jointly(models: Mapping[int, Mixing], moments: Moments, noise: Array) -> None:
    """Update the adaptive columns of these sources by eqs. 26 and 27 of Ozerov et al. 2012.

    ``models`` is keyed by the source's index, and ``noise`` is ``(bands,)``. With A the columns
    of all sources side by side, and summed over frames, the statistics of eqs. 21 and 22 obey

        R_xs = A R_s + noise * slope,    where    slope_j = (negative_j - positive_j) A_j.

    Both equations then read ``A += slope curvature^-1`` over the adaptive columns, with
    ``curvature = R_s / noise``. That form needs no difference of large terms, weights each band
    by its noise, and takes the prior as one more term. Convolutive columns go first (eq. 26),
    and instantaneous ones (eq. 27) see their new values.
    """
    mixings = list(models.values())
    ranks = [mixing.rank for mixing in mixings]
    column_sources = np.repeat(list(models), ranks)
    is_instantaneous = np.repeat([mixing.instantaneous for mixing in mixings], ranks)
    is_adaptive = np.concatenate([mixing.adaptive_columns for mixing in mixings])
    prior_precision = np.concatenate([mixing.prior_precision for mixing in mixings])
    prior_mean = _side_by_side([mixing.prior_mean for mixing in mixings], len(noise))
    columns = _side_by_side([mixing.columns for mixing in mixings], len(noise))
    slope, curvature = _slope_and_curvature(columns, column_sources, moments, noise)

    for instantaneous in (False, True):
        chosen = np.flatnonzero(is_adaptive & (is_instantaneous == instantaneous))
        if not len(chosen):
            continue
        step = _newton_step(
            slope[..., chosen],
            curvature[:, chosen[:, None], chosen],
            to_prior_mean=(prior_mean - columns)[..., chosen],
            prior_precision=prior_precision[chosen],
            instantaneous=instantaneous,
        )
        columns[..., chosen] += step
        slope -= step @ curvature[:, chosen]

    for source, mixing in models.items():
        updated = columns[..., column_sources == source]
        mixing.columns = updated[:1].real.copy() if mixing.instantaneous else updated


def _side_by_side(matrices: Sequence[Array], bands: int) -> Array:
    """Several sources' mixing matrices as one complex ``(bands, I, columns)`` array."""
    in_every_band = [np.broadcast_to(matrix, (bands, *matrix.shape[1:])) for matrix in matrices]
    return np.concatenate(in_every_band, axis=-1) + 0j


def _slope_and_curvature(
    columns: Array, column_sources: Array, moments: Moments, noise: Array
) -> tuple[Array, Array]:
    """The ``(bands, I, columns)`` slope and the ``(bands, columns, columns)`` curvature.

    See `update_jointly`. In the sums, r and s run over columns, and i and k over channels.
    """
    descent = (moments.negative - moments.positive)[column_sources]
    slope = np.einsum("rfik,fkr->fir", descent, columns)
    pairs = moments.pairs[column_sources[:, None], column_sources]
    curvature = np.einsum("fir,rsfik,fks->frs", columns.conj(), pairs, columns, optimize=True)
    curvature += moments.power[column_sources].T[..., None] * np.eye(len(column_sources))
    curvature /= noise[:, None, None]
    return slope, curvature


def _newton_step(
    slope: Array,
    curvature: Array,
    *,
    to_prior_mean: Array,
    prior_precision: Array,
    instantaneous: bool,
) -> Array:
    """What to add to some columns: ``(bands, I, columns)``, or ``(I, columns)`` for all bands."""
    if instantaneous:  # eq. 27 takes real parts, and sums over the bands too
        slope = slope.real.sum(axis=0)
        curvature = curvature.real.sum(axis=0)
        to_prior_mean = to_prior_mean[0].real
    return _divide(slope + to_prior_mean * prior_precision, curvature + np.diag(prior_precision))


def _divide(numerator: Array, matrix: Array) -> Array:
    """``numerator @ inv(matrix)``.

    The matrix is scaled to a unit diagonal first, as sources may differ in level by many orders.
    """
    scale = 1 / np.sqrt(np.abs(np.einsum("...ii->...i", matrix)) + 1e-100)[..., None, :]
    balanced = matrix * scale * scale.swapaxes(-1, -2) + _RIDGE * np.eye(matrix.shape[-1])
    quotient: Array = adjoint(np.linalg.solve(balanced, adjoint(numerator * scale))) * scale
    return quotient

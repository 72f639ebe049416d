"""Initialisation of spatial models: from the project's settings to a model that is ready to fit."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.covariances import Directions, FullRank
from unweave.methods.gem.mixing import Mixing
from unweave.methods.gem.solver import SpatialModel
from unweave.project.guides import Position
from unweave.project.model import Adapt, Spatial
from unweave.spatial.analysis import Analysis
from unweave.spatial.steering import position_covariance, steering

_SOUND_M_PER_S = 343.0
_POINT_DIFFUSE = 1e-5
"""The diffuse power that even a point source gets, so that no model is singular."""
_MOVING_DIFFUSE = 3e-4
"""That of a source with a path, which also moves within each frame."""
_INCOHERENT_POWER = 1e-2
"""The power added to a diffuse field, whose coherence is nearly singular at low frequencies."""
_GAUSSIAN_PRECISION = 100.0
"""The precision at a pull of one: each observation gives the position to a tenth of a radian."""
_GRID_ANGLES = 37
"""Angles of arrival over 180 degrees: one every five."""
_GRID_PANS = 46
"""Pans over their 90 degrees: one every two."""


@dataclass(frozen=True, eq=False)
class SpatialPrior:
    """What the guides say of where a source is, before the fit."""

    position: Position | None = None
    covariance: Array | None = None
    """``(bands, I, I)``, from a measured response."""
    diffuse: float = 0.01
    """How much diffuse power a model that can hold some starts with, against the direct sound."""


def build_spatial_model(
    spatial: Spatial, prior: SpatialPrior, analysis: Analysis, share: Array, observations: Array
) -> SpatialModel:
    """One source's initial spatial model, of the type that ``spatial`` asks for.

    ``share`` is the source's guessed ``(bands, frames)`` share of the mixture. ``observations``
    is their ``(bands,)`` number, with which a prior's weight grows.
    """
    channels = analysis.channels
    if channels == 1:
        return Mixing(np.ones((1, 1, 1)), adaptive=False)
    frequencies = analysis.bands.frequencies
    position = prior.position if channels == 2 else None  # it speaks of only two of the channels
    locked = bool(position and position.locked)
    adapt: Adapt = spatial.adapt or ("fixed" if locked else "adaptive")

    if position and position.path:  # its direct sound is in the `MovingLikelihood`
        blur = _MOVING_DIFFUSE + (position.width * np.pi / 4) ** 2
        return FullRank(np.tile(blur * np.eye(2), (len(frequencies), 1, 1)), adaptive=False)
    if prior.covariance is not None:
        direct = prior.covariance
    elif position:
        direct = position_covariance(position, analysis.bands)
    else:
        direct = analysis.covariance_of(share)
    diffuse = prior.diffuse * _diffuse_field(frequencies, channels, spatial.spacing_m)

    if spatial.type == "auto" and locked and adapt == "fixed":
        return FullRank(direct + _POINT_DIFFUSE * np.eye(channels), adaptive=False)
    if spatial.type in ("auto", "full-rank"):
        pull = spatial.pull * observations
        return FullRank(direct + diffuse, adaptive=adapt != "fixed", pull=pull)
    if spatial.type == "directions":
        vectors = _direction_grid(frequencies, channels, position, spatial.spacing_m)
        return _directions(vectors, direct, prior.diffuse, adapt)
    covariance = direct + (diffuse if spatial.rank > 1 else 0)
    return _mixing(spatial, covariance, observations, adapt)


def _directions(vectors: Array, direct: Array, diffuse: float, adapt: Adapt) -> Directions:
    """A weight of one on the direction that best matches ``direct``, and ``diffuse`` over all."""
    match = np.einsum("lfi,fik,lfk->l", vectors.conj(), direct, vectors, optimize=True).real
    is_direct = match == match.max()
    weights = np.full(len(match), diffuse / len(match))
    weights[is_direct] += 1
    if adapt == "partly":
        return Directions(vectors, weights, adaptive=~is_direct)
    return Directions(vectors, weights, adaptive=adapt == "adaptive")


def _mixing(spatial: Spatial, covariance: Array, observations: Array, adapt: Adapt) -> Mixing:
    """The mixing matrix of the strongest eigenvectors of a ``(bands, I, I)`` covariance."""
    if spatial.type == "instantaneous":
        covariance = covariance.real.mean(axis=0, keepdims=True)
        observations = observations.sum(keepdims=True)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    weakest_first = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))[:, None]
    columns = weakest_first[..., ::-1][..., : spatial.rank]
    pull = spatial.pull * _GAUSSIAN_PRECISION * observations.mean()
    if adapt == "partly":  # the first column is the direct sound, and is held
        return Mixing(columns, adaptive=np.arange(spatial.rank) > 0, pull=pull)
    return Mixing(columns, adaptive=adapt == "adaptive", pull=pull)


def _diffuse_field(frequencies: Array, channels: int, spacing_m: float | None) -> Array:
    """``(bands, I, I)``: the coherence of reverberation along a line of microphones.

    It is Omega in eq. 1.14 of Ozerov et al. 2018. Without a spacing, it is the ``(I, I)`` identity.
    """
    if spacing_m is None:
        return np.eye(channels)
    distances_m = spacing_m * np.abs(np.subtract.outer(np.arange(channels), np.arange(channels)))
    coherence = np.sinc(2 * frequencies[:, None, None] * distances_m / _SOUND_M_PER_S)
    return coherence + _INCOHERENT_POWER * np.eye(channels)


def _direction_grid(
    frequencies: Array, channels: int, position: Position | None, spacing_m: float | None
) -> Array:
    """``(directions, bands, I)`` steering vectors, with that of ``position`` last, if given.

    They are plane waves (eq. 1.11) if the microphones have a spacing, and otherwise pans.
    """
    if spacing_m:
        delays_s = spacing_m / _SOUND_M_PER_S * np.cos(np.linspace(0, np.pi, _GRID_ANGLES))
        cycles = delays_s[:, None, None] * frequencies[:, None] * np.arange(channels)
        vectors = list(np.exp(-2j * np.pi * cycles) / np.sqrt(channels))
    else:
        delay_ms = position.delay_ms if position else 0.0
        pans = np.linspace(-1, 1, _GRID_PANS)
        vectors = [steering(Position(pan, delay_ms), frequencies) for pan in pans]
    if position:
        vectors.append(steering(position, frequencies))
    return np.array(vectors)

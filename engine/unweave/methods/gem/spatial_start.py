"""From a stated spatial model to one that is ready to fit."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.covariances import Directions, FullRank
from unweave.methods.gem.mixing import Mixing
from unweave.methods.gem.solver import Place
from unweave.project.guides import Position
from unweave.project.model import Spatial
from unweave.spatial.analysis import Analysis
from unweave.spatial.steering import position_covariance, steering

_SOUND_M_PER_S = 343.0
_POINT_DIFFUSE = 1e-5
"""Even a point source gets this much power from elsewhere, so that no model is singular."""
_GAUSSIAN_PRECISION = 100.0
"""At a pull of one, each observation vouches for the position to within a tenth of a radian."""


@dataclass(frozen=True, eq=False)
class SpatialPrior:
    """What is known of a source's place before the fit."""

    position: Position | None = None
    covariance: Array | None = None
    """``(bands, I, I)``, from a measured response."""
    diffuse: float = 0.01
    """How much diffuse power a model that can hold some starts with."""


def build_place(
    spatial: Spatial, known: SpatialPrior, analysis: Analysis, share: Array, counts: Array
) -> Place:
    """``share`` is the source's ``(bands, frames)`` part of the mixture, and ``counts`` the
    number of observations in each band."""
    channels, bands = analysis.channels, analysis.bands
    if channels == 1:
        return Mixing(np.ones((1, 1, 1)), adaptive=False)
    position = known.position if channels == 2 else None  # it speaks of only two of the channels
    locked = bool(position and position.locked)
    adapt = spatial.adapt or ("fixed" if locked else "adaptive")
    direct = known.covariance
    if direct is None:
        direct = position_covariance(position, bands) if position else analysis.covariance_of(share)
    diffuse = _diffuse_field(bands.frequencies, channels, spatial.spacing_m)
    if spatial.type == "auto" and locked and adapt == "fixed":
        return FullRank(direct + _POINT_DIFFUSE * np.eye(channels), adaptive=False)
    if spatial.type in ("auto", "full-rank"):
        start = direct + known.diffuse * diffuse
        return FullRank(start, adaptive=adapt != "fixed", pull=spatial.pull * counts)
    if spatial.type == "directions":
        vectors = _grid(bands.frequencies, channels, position, spatial.spacing_m)
        match = np.einsum("lfi,fik,lfk->l", vectors.conj(), direct, vectors, optimize=True).real
        weights = known.diffuse / len(match) + (match == match.max())
        free = match < match.max() if adapt == "partly" else adapt == "adaptive"
        return Directions(vectors, weights, adaptive=free)
    start = direct + (known.diffuse * diffuse if spatial.rank > 1 else 0)
    if spatial.type == "instantaneous":
        start, counts = start.real.mean(axis=0, keepdims=True), counts.sum(keepdims=True)
    values, vectors = np.linalg.eigh(start)
    columns = (vectors * np.sqrt(np.maximum(values, 0))[:, None])[..., ::-1][..., : spatial.rank]
    free = np.arange(spatial.rank) > 0 if adapt == "partly" else adapt == "adaptive"
    return Mixing(columns, adaptive=free, pull=spatial.pull * _GAUSSIAN_PRECISION * counts.mean())


def _diffuse_field(frequencies: Array, channels: int, spacing_m: float | None) -> Array:
    """The coherence of reverberation along a line of microphones (Ozerov et al. 2018, eq. 1.14)."""
    if spacing_m is None:
        return np.eye(channels)
    apart = spacing_m * np.abs(np.subtract.outer(np.arange(channels), np.arange(channels)))
    return np.sinc(2 * frequencies[:, None, None] * apart / _SOUND_M_PER_S) + 1e-2 * np.eye(
        channels
    )


def _grid(
    frequencies: Array, channels: int, position: Position | None, spacing_m: float | None
) -> Array:
    """``(directions, bands, I)``: plane waves if the spacing is known, and otherwise pans."""
    if spacing_m:
        delays = spacing_m / _SOUND_M_PER_S * np.cos(np.linspace(0, np.pi, 37))
        turns = delays[:, None, None] * frequencies[:, None] * np.arange(channels)
        vectors = list(np.exp(-2j * np.pi * turns) / np.sqrt(channels))  # eq. 1.11
    else:
        delay_ms = position.delay_ms if position else 0.0
        vectors = [steering(Position(pan, delay_ms), frequencies) for pan in np.linspace(-1, 1, 46)]
    return np.array(vectors + ([steering(position, frequencies)] if position else []))

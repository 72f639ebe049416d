"""Positions as the gains and phases that they give the two channels."""

from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array
from unweave.project.guides import Position
from unweave.transforms.bands import Bands


def pan_angle(pan: Array | float) -> Array:
    """Radians from 0 (left) to pi / 2 (right)."""
    return np.asarray((np.asarray(pan) + 1) * (np.pi / 4))


def steering(position: Position, frequencies: Array) -> Array:
    """``(frequencies, 2)`` unit vectors."""
    angle = pan_angle(position.pan)
    late = np.exp(-2j * np.pi * frequencies * position.delay_ms / 1000)
    right = np.sin(angle) * (-late if position.inverted else late)
    return np.stack([np.full_like(late, np.cos(angle)), right], axis=-1)


def outer(vectors: Array) -> Array:
    """``a a^H`` for each vector along the last axis."""
    product: Array = vectors[..., :, None] * vectors[..., None, :].conj()
    return product


def points_of(position: Position) -> tuple[list[Position], Array]:
    """A position as points with weights that add up to one: a Gaussian, if it has a width."""
    if not position.width:
        return [position], np.ones(1)
    offsets = np.linspace(-2, 2, 9)
    pans = position.pan + position.width * offsets
    weights = np.exp(-0.5 * offsets**2)
    return [
        replace(position, pan=pan, width=0) for pan in pans.clip(-1, 1)
    ], weights / weights.sum()


def position_covariance(position: Position, bands: Bands) -> Array:
    """``(bands, 2, 2)``. A delay turns the phase within a band, so even a point may have rank 2."""
    points, weights = points_of(position)
    matrices = [outer(steering(point, bands.stft.frequencies)) for point in points]
    return bands.average(np.tensordot(weights, matrices, 1))


def widest_band(positions: Iterable[Position | None]) -> float:
    """The width in hertz over which no delay turns the phase by more than a radian."""
    longest = max((abs(position.delay_ms) for position in positions if position), default=0.0)
    return 1000 / (2 * np.pi * longest) if longest else np.inf

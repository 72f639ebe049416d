"""Positions as the gains and phases that they give the two channels."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array
from unweave.project.guides import Position
from unweave.transforms.bands import Bands

DEGREES_IN_A_PAN = 45
"""The angle from the centre to either side."""
_WIDTH_OFFSETS = np.linspace(-2, 2, 9)
"""Where a wide position is sampled, in standard deviations from its centre."""


def pan_angle(pan: Array | float) -> Array:
    """A pan in radians, from 0 (left) to pi / 2 (right)."""
    return np.asarray((np.asarray(pan) + 1) * (np.pi / 4))


def pans_along(position: Position, times: Array) -> Array:
    """A position's pan at each of these seconds."""
    if not position.path:
        return np.full(len(times), position.pan)
    return np.asarray(np.interp(times, *np.array(position.path).T))


def resting_frames(
    positions: Sequence[Position | None], times: Array, step: float
) -> Iterator[tuple[list[Position | None], Array]]:
    """Yield positions without paths, and the indices of the times at which the sources are within
    half a ``step`` of them."""
    moving = [n for n, position in enumerate(positions) if position and position.path]
    pans = np.array([pans_along(p, times) for p in positions if p and p.path]).reshape(
        -1, len(times)
    )
    places, place_of = np.unique(np.rint(pans.T / step), axis=0, return_inverse=True)
    for number, place in enumerate(places):
        at = dict(zip(moving, (place * step).clip(-1, 1).tolist(), strict=True))
        resting = [p and replace(p, pan=at.get(n, p.pan), path=()) for n, p in enumerate(positions)]
        yield resting, np.flatnonzero(place_of.ravel() == number)


def any_moves(positions: Iterable[Position | None]) -> bool:
    return any(position and position.path for position in positions)


def steering(position: Position, frequencies: Array) -> Array:
    """``(frequencies, 2)`` unit vectors: a point's complex gain in each channel, at these hertz."""
    angle = pan_angle(position.pan)
    phasor = np.exp(-2j * np.pi * frequencies * position.delay_ms / 1000)
    if position.inverted:
        phasor = -phasor
    left = np.full_like(phasor, np.cos(angle))
    right = np.sin(angle) * phasor
    return np.stack([left, right], axis=-1)


def outer(vectors: Array) -> Array:
    """``a a^H`` for each vector: ``(..., I)`` to ``(..., I, I)``."""
    product: Array = vectors[..., :, None] * vectors[..., None, :].conj()
    return product


def point_sources(position: Position) -> tuple[list[Position], Array]:
    """A position as points with weights that add up to one: a Gaussian, if it has a width."""
    if not position.width:
        return [position], np.ones(1)
    pans = position.pan + position.width * _WIDTH_OFFSETS
    points = [replace(position, pan=pan, width=0) for pan in pans.clip(-1, 1)]
    weights = np.exp(-0.5 * _WIDTH_OFFSETS**2)
    return points, weights / weights.sum()


def position_covariance(position: Position, bands: Bands) -> Array:
    """``(bands, 2, 2)``: a position's spatial covariance, with unit trace.

    A delay turns the phase within a band, so even a point may have rank 2.
    """
    points, weights = point_sources(position)
    matrices = [outer(steering(point, bands.stft.frequencies)) for point in points]
    return bands.average(np.tensordot(weights, matrices, axes=1))


def widest_band(positions: Iterable[Position | None]) -> float:
    """The width in hertz over which no delay turns the phase by more than a radian."""
    longest_ms = max((abs(position.delay_ms) for position in positions if position), default=0.0)
    return 1000 / (2 * np.pi * longest_ms) if longest_ms else np.inf

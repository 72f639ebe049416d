"""A mixture model of the points' directions, by which sets of places are compared.

A source's points lie around its place: in a tight spot if it is dry, and in a cloud or a ring if
a room or another track carries some of its sound. So each place has a few rings of fixed radii,
whose weights are learned by EM, and a uniform background takes what no place explains.

Likelihoods are in nats for each point, against the background alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from unweave.arrays import Array
from unweave.project.guides import Position
from unweave.spatial.directions import Directions

_RINGS_DEGREES = ((0, 1.5), (0, 3), (5, 2), (8, 2.5), (12, 3.5), (18, 5))
"""The radius and the standard deviation of each ring."""
_STEPS_IN_A_DEGREE = 4
_SAMPLED_POINTS = 5000
_PANS = [Position(round(pan, 3) + 0.0) for pan in np.linspace(-1, 1, 61).tolist()]
"""The places that are searched: a degree and a half apart, with no delay."""
_ITERATIONS = 25
_TRIAL_ITERATIONS = 8
_TRIAL_SHARE = 0.3
"""The share of the points that a place starts with when it is tried beside the others."""


def _ring_table() -> Array:
    """``(rings, angles)``: each ring's density at each angle from its place, over the uniform."""
    degrees = (np.arange(90 * _STEPS_IN_A_DEGREE + 1) + 0.5) / _STEPS_IN_A_DEGREE
    radius, width = np.array(_RINGS_DEGREES).T[..., None]
    bells = np.exp(-0.5 * ((degrees - radius) / width) ** 2) + 1e-9
    area = np.abs(np.sin(np.radians(2 * degrees)))
    return (bells / np.average(bells, axis=1, weights=area)[:, None]).astype(np.float32)


_RING_TABLE = _ring_table()


@dataclass(frozen=True)
class Fit:
    """How well some places explain the points."""

    places: Sequence[Position]
    likelihood: float
    background: float
    """The share of the points that belongs to no place."""
    tight: float
    """The share that belongs to the innermost rings."""


class Clusters:
    """The model, on an even sample of a recording's points."""

    def __init__(self, points: Directions) -> None:
        self._points = _sampled(points)

    def fit(self, places: Sequence[Position]) -> Fit:
        weights, density = mixture_weights(self._components(places))
        tight = float(weights[: -1 : len(_RINGS_DEGREES)].sum())
        return Fit(places, float(np.log(density).mean()), float(weights[-1]), tight)

    def growing(self, besides: Sequence[Position] = ()) -> Iterator[Fit]:
        """Fits with one more pan each, without end. Earlier pans move to suit the new one, and
        the places ``besides`` stay, at the front."""
        found: list[Position] = []
        while True:
            found.append(self._best_pan([*besides, *found]))
            for index in range(len(found)) if len(found) > 1 else ():
                found[index] = self._best_pan([*besides, *found[:index], *found[index + 1 :]])
            yield self.fit([*besides, *found])

    def _best_pan(self, others: Sequence[Position]) -> Position:
        """The pan that adds most to the likelihood. All are tried at once, each against the
        others' density as it is."""
        _, density = mixture_weights(self._components(others))
        rings = self._pan_rings
        weights = np.full(rings.shape[:2], _TRIAL_SHARE / rings.shape[1], np.float32)
        for _ in range(_TRIAL_ITERATIONS):
            left = np.maximum(1 - weights.sum(axis=1, keepdims=True), 1e-6)
            mixed = left * density + (weights[:, None] @ rings)[:, 0]
            weights *= (rings @ (1 / mixed)[..., None])[..., 0] / len(density)
        likelihoods = np.log(mixed).mean(axis=1)
        likelihoods[[pan in others for pan in _PANS]] = -np.inf
        return _PANS[int(likelihoods.argmax())]

    def _components(self, places: Sequence[Position]) -> Array:
        """``(components, points)``: the densities of the places' rings, and of the background."""
        background = np.ones((1, len(self._points.pan)), np.float32)
        return np.concatenate([*map(self._rings, places), background])

    @cached_property
    def _pan_rings(self) -> Array:
        """The ``(pans, rings, points)`` rings of the points around each pan."""
        return np.stack([self._rings(pan) for pan in _PANS])

    def _rings(self, place: Position) -> Array:
        steps = (self._points.degrees_from(place) * _STEPS_IN_A_DEGREE).astype(np.intp)
        return _RING_TABLE.take(steps, axis=1, mode="clip")


def mixture_weights(components: Array, iterations: int = _ITERATIONS) -> tuple[Array, Array]:
    """EM for the weights of fixed ``(components, points)`` densities. Returns the weights, and the
    mixture's ``(points,)`` density."""
    weights = np.full(len(components), 1 / len(components), np.float32)
    for _ in range(iterations):
        weights *= components @ (1 / (weights @ components)) / components.shape[1]
    return weights, weights @ components


def _sampled(points: Directions) -> Directions:
    """Points that count alike, drawn at even steps through the weights. Those are flattened, over
    the points and over half octaves, so that a quiet source and a bass have their say."""
    weight = np.sqrt(points.weight, dtype=np.float64)
    rows = (2 * np.log2(points.bins + 1)).astype(np.intp)
    total = np.cumsum(weight / np.sqrt(np.bincount(rows, weight))[rows])
    steps = (np.arange(_SAMPLED_POINTS) + 0.5) * (total[-1] / _SAMPLED_POINTS)
    return points.subset(np.searchsorted(total, steps))

"""Preconditioned conjugate gradients: algorithm 1 of the paper, for sources and for filters."""

from collections.abc import Callable, Iterator

import numpy as np

from unweave.arrays import Array
from unweave.runtime.threads import parallel_map

Operator = Callable[[Array], Array]


def conjugate_gradients(
    apply: Operator, precondition: Operator, x: Array, residual: Array, steps: int
) -> Iterator[None]:
    """Improve ``x`` in place, given ``residual = b - apply(x)``. Pauses after each step."""
    direction = precondition(residual)
    progress = _dot(residual, direction)
    for _ in range(steps):
        pushed = apply(direction)
        curvature = _dot(direction, pushed)
        if not (curvature > 0 and progress > 0):
            return
        step = _dot(direction, residual) / curvature
        parallel_map(_add_scaled, [(x, step, direction), (residual, -step, pushed)])
        scaled = precondition(residual)
        progress, before = _dot(residual, scaled), progress
        direction *= progress / before
        direction += scaled
        yield


def _add_scaled(terms: tuple[Array, float, Array]) -> None:
    target, factor, values = terms
    target += factor * values


def _dot(a: Array, b: Array) -> float:
    return float(np.vdot(a, b))

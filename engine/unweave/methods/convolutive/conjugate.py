"""Preconditioned conjugate gradients: algorithm 1 of the paper, for sources and for filters."""

from collections.abc import Callable, Iterator

import numpy as np

from unweave.arrays import Array
from unweave.runtime.threads import parallel_map

Operator = Callable[[Array], Array]
"""A symmetric positive definite matrix, as its product with an array."""


def conjugate_gradients(
    apply: Operator, precondition: Operator, x: Array, residual: Array, steps: int
) -> Iterator[None]:
    """Move ``x`` towards the solution of ``apply(x) = b``, and pause after each step.

    ``residual`` is ``b - apply(x)``, the paper's ``-d``. Both it and ``x`` change in place. The
    residual and beta follow the usual recurrences, which equal lines 6 and 8 but for rounding.
    """
    direction = precondition(residual)  # -omega
    residual_norm = _dot(residual, direction)  # squared, in the preconditioner's metric
    for _ in range(steps):
        applied = apply(direction)  # -kappa, line 3
        curvature = _dot(direction, applied)
        if not (curvature > 0 and residual_norm > 0):  # solved, as far as rounding allows
            return
        step_size = _dot(direction, residual) / curvature  # mu, line 4
        parallel_map(_add_scaled, [(x, step_size, direction), (residual, -step_size, applied)])
        preconditioned = precondition(residual)  # line 7
        previous_norm = residual_norm
        residual_norm = _dot(residual, preconditioned)
        direction *= residual_norm / previous_norm  # beta, line 8
        direction += preconditioned
        yield


def _add_scaled(operands: tuple[Array, float, Array]) -> None:
    target, factor, values = operands
    target += factor * values


def _dot(a: Array, b: Array) -> float:
    return float(np.vdot(a, b))

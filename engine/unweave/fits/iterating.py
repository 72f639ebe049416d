"""What a fit returns, and the one loop that drives them all."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.fits.checks import check_count
from unweave.runtime.threads import serial_blas

Parameters = TypeVar("Parameters")


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Generic[Parameters]):
    """The outcome of one of the `fit_` functions."""

    images: Array
    """``(sources, *mixture.shape)``: each source as the channels hear it."""
    sources: tuple[Parameters, ...]
    """What was learned, in the form in which it was given. Another fit can start from it."""
    costs: Array = field(default_factory=lambda: np.zeros(0))
    """``(iterations + 1,)``: the cost at the start, and after each iteration."""
    dry: Array | None = None
    """``(sources, samples)``: the sources before their filters. Only `fit_vem` finds them."""
    noise: Array | None = None
    """``(channels,)``: the variance of what no source explains. Only `fit_vem` learns it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Iteration(Generic[Parameters]):
    """What a callback is told."""

    number: int
    """The number of the iteration that has just ended, counted from one."""
    cost: float
    fit: Callable[[], Fit[Parameters]]
    """A function, valid in the callback, that gives the fit so far. It costs about an iteration."""


Callback = Callable[[Iteration[Parameters]], object]


def iterate(
    iterations: int,
    callback: Callback[Parameters] | None,
    *,
    step: Callable[[int], object],
    cost: Callable[[], float],
    outcome: Callable[[], Fit[Parameters]],
) -> Fit[Parameters]:
    """Run a fit. ``step`` is given the number of iterations before it."""
    check_count("iterations", iterations, least=0)
    costs: list[float] = []

    def fit() -> Fit[Parameters]:
        result = outcome()
        if not np.isfinite(result.images).all():
            raise UnweaveError("the fit overflowed: a matrix or the noise is far from the mixture")
        return replace(result, costs=np.array(costs))

    with serial_blas():
        costs.append(cost())
        for done in range(iterations):
            step(done)
            costs.append(cost())
            if callback:
                callback(Iteration(number=done + 1, cost=costs[-1], fit=fit))
        return fit()

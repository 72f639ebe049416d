"""The ridge regression from the points' embeddings to the marks on them.

Training differentiates through these functions, so they take PyTorch's tensors as well as NumPy's
arrays, with the library that they belong to, and any further axes in front. Changing a number
here means training again.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from unweave.networks.grid import Grid

Tensor = Any

UNMARKED_WEIGHT = 0.05
"""The weight of an unmarked point, which says that it is typical of no source."""
SCORES = 3
"""Regressed on all marks, regressed on those near in frequency, and the mean of the band."""
_RIDGE = 0.01
_ZONE_RIDGE = 0.1
_ZONE_BACKOFF = 0.01
"""A zone's regression has a tenth of the ridge, and leans this much on the whole spectrum's."""


def sums(
    vectors: Tensor, loudness: Tensor, targets: Tensor, unmarked_weight: Tensor = UNMARKED_WEIGHT
) -> tuple[Tensor, Tensor]:
    """Each band's ``(size, size)`` Gram matrix and ``(size, targets)`` moment. Those of several
    tiles can be added.

    All three arrays are ``(bands, frames, ...)``. The last of the ``targets`` says whether a point
    is marked at all.
    """
    importance = loudness * (targets[..., -1:] + unmarked_weight)
    transposed = vectors.swapaxes(-1, -2)
    return transposed @ (vectors * importance), transposed @ (targets * loudness)


def weights(
    gram: Tensor,
    moment: Tensor,
    grid: Grid,
    library: ModuleType = np,
    solve: Callable[[Tensor, Tensor], Tensor] = np.linalg.solve,
) -> Tensor:
    """``(bands, targets * SCORES, size)``: what turns a band's vectors into its scores."""

    def mixed(rows: Tensor, matrices: Tensor) -> Tensor:
        *before, count, size, columns = matrices.shape
        return (rows @ matrices.reshape(*before, count, -1)).reshape(*before, -1, size, columns)

    identity = library.eye(gram.shape[-1], dtype=gram.dtype, device=gram.device)
    total = gram[..., -1:, -1:].sum(axis=-3, keepdims=True) + 1e-9
    whole_gram = gram.sum(axis=-3, keepdims=True) / total + _RIDGE * identity
    whole_moment = moment.sum(axis=-3, keepdims=True) / total
    zone_gram, zone_moment = (mixed(grid.zones, each) / total for each in (gram, moment))
    of_zones = solve(
        zone_gram + _ZONE_BACKOFF * whole_gram + _ZONE_RIDGE * _RIDGE * identity,
        zone_moment + _ZONE_BACKOFF * whole_moment,
    )
    overall = library.broadcast_to(solve(whole_gram, whole_moment), moment.shape)
    nearby = mixed(grid.zones.T, of_zones)
    band_mean = identity[:, -1:] * moment[..., -1:, :] / (gram[..., -1:, -1:] + 1e-4 * total)
    stacked = library.stack([overall, nearby, band_mean], -1)
    return stacked.reshape(*moment.shape[:-1], -1).swapaxes(-1, -2)


def scores(vectors: Tensor, weights: Tensor) -> Tensor:
    """``(targets * SCORES, bands, frames)``: what the marks suggest for every point."""
    return (weights @ vectors.swapaxes(-1, -2)).swapaxes(-2, -3)

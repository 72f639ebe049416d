"""The small network that turns guides into each source's share of every point.

It has three parts. `describe` gives each point a short vector, and knows nothing of the guides.
`tally` and `generalise` fit a ridge regression from those vectors to the user's marks, which is
how a mark carries over to the rest of the recording. `judge` weighs that against kinds, positions
and pitches. All three were trained together, on synthetic mixtures only.

The code runs on any `Layers`, so that training and the product share one definition.
Arrays are ``(batch, bands, frames, channels)``, with bands and frames a multiple of `GRAIN`.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from unweave.arrays import Array
from unweave.transforms.bands import Bands

GRAIN = 8
CLASSES = ("voice", "bass", "drums", "pitched", "noise")
_VECTOR, _SHARED = 23, 4
_PARTIALS = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3)
_BACKGROUND = 0.05
"""The weight of an unmarked point, which says that it is typical of no source."""
Tensor = Any


class Layers(Protocol):
    def linear(self, name: str, x: Tensor, width: int, size: tuple[int, int] = (1, 1)) -> Tensor:
        """A convolution over bands and frames, with a bias."""

    def rectified(self, name: str, x: Tensor, width: int, size: tuple[int, int] = (1, 1)) -> Tensor:
        """The same, with what is negative set to zero."""

    def halve(self, x: Tensor) -> Tensor: ...

    def double(self, x: Tensor) -> Tensor: ...

    def join(self, parts: list[Tensor]) -> Tensor: ...

    def softmax(self, x: Tensor, axis: int) -> Tensor: ...

    def log(self, x: Tensor) -> Tensor: ...

    def solve(self, matrices: Tensor, right: Tensor) -> Tensor: ...

    def constant(self, values: Array, like: Tensor = None) -> Tensor: ...


@dataclass(frozen=True, eq=False)
class Grid:
    """What depends on the frequencies of the bands."""

    partials: Array
    """``(ratios, bands)``: the band at each simple ratio to each band."""
    zones: Array
    """``(12, bands)`` overlapping stretches of the spectrum, for the local regressions."""
    registers: Array
    """``(6, bands)`` wider ones whose rows add up to one, for a summary of each frame."""


@lru_cache(8)
def grid_of(bands: Bands) -> Grid:
    hertz = np.pad(bands.frequencies, (0, -len(bands) % GRAIN), "edge")
    partials = np.minimum(
        np.searchsorted(bands.edges[1:], np.outer(_PARTIALS, hertz)), len(hertz) - 1
    )

    def triangles(count: int) -> Array:
        place = np.clip(np.log(np.maximum(hertz, 1) / 55) / np.log(7000 / 55), 0, 1) * (count - 1)
        return np.maximum(1 - np.abs(place - np.arange(count)[:, None]), 0).astype(np.float32)

    registers = triangles(6)
    return Grid(partials, triangles(12), registers / (registers.sum(axis=1, keepdims=True) + 1e-6))


@dataclass(frozen=True, eq=False)
class Description:
    vectors: Tensor
    """``(bands, frames, size)``, for the regression. The last entry is one."""
    classes: Tensor
    """``(bands, frames, classes)`` probabilities."""
    notes: Tensor
    """Whatever else `judge` has learned to ask for."""


def _with_partials(ops: Layers, name: str, x: Tensor, grid: Grid, channels: int) -> Tensor:
    """Let each point see the points that are in tune with it."""
    few = ops.linear(f"{name}.pick", x, channels)
    return x + ops.rectified(name, ops.join([few[:, rows] for rows in grid.partials]), x.shape[-1])


def _by_frame(ops: Layers, name: str, x: Tensor, grid: Grid) -> Tensor:
    """What is going on in the whole of each frame, and in its neighbours."""
    batch, bands, frames, width = x.shape
    means = (ops.constant(grid.registers, x) @ x.reshape(batch, bands, -1)).reshape(
        batch, -1, frames, width
    )
    summary = ops.rectified(
        name, ops.join([means[:, n : n + 1] for n in range(means.shape[1])]), 48, (1, 3)
    )
    return ops.linear(f"{name}.out", summary, width, (1, 5))


def describe(ops: Layers, features: Tensor, grid: Grid) -> Description:
    wide = (3, 3)
    fine = ops.rectified("in", features, 24)
    fine = _with_partials(ops, "partials", fine + ops.rectified("fine", fine, 24, wide), grid, 4)
    half = ops.rectified("half", ops.halve(fine), 32, wide)
    quarter = ops.rectified("quarter", ops.halve(half), 48, wide)
    coarse = ops.rectified("eighth", ops.halve(quarter), 64, wide)
    coarse = coarse + ops.rectified("eighth.2", coarse, 64, wide)
    context = ops.linear("over time", coarse.mean(2)[:, :, None], 64)
    context = context + ops.linear("over bands", coarse.mean(1)[:, None], 64)
    coarse = coarse + ops.rectified("eighth.3", coarse + context, 64, wide)
    quarter = quarter + ops.double(ops.linear("to quarter", coarse, 48))
    quarter = quarter + ops.rectified("quarter.2", quarter, 48, wide)
    half = half + ops.double(ops.linear("to half", quarter, 32))
    half = half + ops.rectified("half.2", half, 32, wide)
    fine = fine + ops.double(ops.linear("to fine", half, 24)) + _by_frame(ops, "frame", fine, grid)
    fine = _with_partials(ops, "partials.2", ops.rectified("fine.2", fine, 32), grid, 4)
    fine = ops.rectified("fine.3", ops.join([fine, features]), 48)
    vectors = ops.linear("vectors", fine, _VECTOR)[0]
    ones = ops.constant(np.ones((*vectors.shape[:2], 1), np.float32))
    rest = ops.linear("classes", fine, len(CLASSES) + _SHARED)[0]
    return Description(
        ops.join([vectors, ones]),
        ops.softmax(rest[..., : len(CLASSES)], -1),
        rest[None, ..., len(CLASSES) :],
    )


def tally(vectors: Tensor, loudness: Tensor, says: Tensor) -> tuple[Tensor, Tensor]:
    """Each band's sums for the regression. Those of several blocks can be added.

    ``loudness`` is ``(bands, frames, 1)``; ``says`` is ``(bands, frames, sources)``, from 1 where
    the marks give a point to a source to -1 where they deny it.
    """
    weighted = (vectors * loudness).swapaxes(1, 2)
    marked = abs(says).mean(-1)[..., None] + _BACKGROUND
    return weighted @ (vectors * marked), weighted @ says


def generalise(
    ops: Layers, description: Description, gram: Tensor, moment: Tensor, grid: Grid
) -> list[Tensor]:
    """Three ``(bands, frames, sources)`` scores: from all marks, from near ones, from the
    band's."""
    (bands, size, sources), zones = moment.shape, ops.constant(grid.zones)
    total = gram[:, -1, -1].sum() + 1e-9
    ridge = ops.constant(0.01 * np.eye(size, dtype=np.float32))
    whole_gram, whole_moment = gram.sum(0) / total + ridge, moment.sum(0) / total
    near_gram = (zones @ gram.reshape(bands, -1)).reshape(-1, size, size) / total
    near_moment = (zones @ moment.reshape(bands, -1)).reshape(-1, size, sources) / total
    near = ops.solve(near_gram + 0.01 * whole_gram + 0.1 * ridge, near_moment + 0.01 * whole_moment)
    by_band = (zones.T @ near.reshape(len(near), -1)).reshape(bands, size, sources)
    vectors = description.vectors
    own_band = moment[:, -1:] / (gram[:, -1:, -1:] + 1e-4 * total)
    return [
        vectors @ ops.solve(whole_gram, whole_moment),
        vectors @ by_band,
        vectors[..., -1:] * own_band,
    ]


def judge(
    ops: Layers,
    description: Description,
    scores: list[Tensor],
    claims: Tensor,
    guides: Tensor,
    grid: Grid,
) -> Tensor:
    """``(sources, bands, frames)`` shares.

    ``claims`` is ``(classes, sources)``: each source's part of each class. ``guides`` is what
    `unweave.guidance.network.inputs.guide_planes` makes.
    """
    by_kind = ops.log(description.classes @ claims + 0.003)
    own = ops.join(
        [plane.swapaxes(0, 2).swapaxes(1, 2)[..., None] for plane in (*scores, by_kind / 2)]
    )
    x = ops.rectified("source", ops.join([own, guides]), 16)
    others = ops.linear("others", ops.join([description.notes, x.mean(0)[None]]), 16)
    x = ops.rectified("source.2", x + others, 16)
    around = ops.rectified("around", ops.halve(x), 16, (3, 3))
    far = ops.rectified("far", ops.halve(ops.halve(around)), 16, (3, 3))
    around = around + ops.double(ops.double(far))
    x = _with_partials(ops, "source.partials", x + ops.double(around), grid, 2)
    x = ops.rectified("source.3", x + _by_frame(ops, "source.frame", x, grid), 16)
    return ops.softmax(ops.linear("share", x, 1)[..., 0] + own[..., 0] + own[..., 3], 0)

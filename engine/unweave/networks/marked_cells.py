"""The marked cells of a recording, to which the weigher attends from every point.

A cell is a few bands by a few frames. Only a bounded number is kept, fairly shared among the things
that were said. The numbers were trained on, with the batches of `scripts.training.guided`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from unweave.arrays import TINY, Array
from unweave.networks.inputs import verdicts
from unweave.networks.regression import Tensor

COUNT = 128
STATEMENTS = 6
"""A cell says of a source: hinted here, hinted not here, fixed here, fixed not here, how much the
kinds gave it too little, and how much too much."""
SIZE = 4


@dataclass(frozen=True, eq=False)
class MarkedCells:
    vectors: Tensor
    """``(cells, size)``: the mean embedding of each cell's marked sound."""
    classes: Tensor
    """``(cells, classes)``: the same of the classes."""
    said: Tensor
    """``(cells, 2, sources)``: what hints and fixes say of each source there, from -1 to 1."""
    priority: Tensor
    """``(cells,)``: drawn in proportion to the root of the marked magnitude."""

    @classmethod
    def of(
        cls, vectors: Array, classes: Array, loudness: Array, hints: Array, fixes: Array
    ) -> "MarkedCells":
        """The cells of one tile. The first three arrays are an embedding's, and the marks are
        ``(sources, bands, frames)``."""
        said = verdicts(hints, fixes)
        weight = np.abs(said).max(axis=(0, 1)) * loudness[: hints.shape[1], :, 0]
        bands, frames = _points_of_cells(*weight.shape)
        chance = chances(len(bands))
        mass = weight[bands, frames].sum(axis=1)
        marked = np.flatnonzero(mass)
        bands, frames = bands[marked], frames[marked]
        share = weight[bands, frames] / (mass[marked, None] + TINY)
        said = np.einsum("kscp,cp->cks", said[..., bands, frames], share)
        priority = np.sqrt(mass[marked]) / chance[marked]
        kept = _fair_choice(said, priority)
        bands, frames, share = bands[kept], frames[kept], share[kept, :, None]
        return cls(
            vectors=(vectors[bands, frames] * share).sum(1),
            classes=(classes[bands, frames] * share).sum(1),
            said=said[kept],
            priority=priority[kept],
        )

    @classmethod
    def total(cls, tiles: Sequence["MarkedCells"]) -> "MarkedCells":
        """Those that are kept of several tiles' cells."""
        by_field = zip(*(vars(tile).values() for tile in tiles), strict=True)
        vectors, classes, said, priority = map(np.concatenate, by_field)
        kept = _fair_choice(said, priority)
        return cls(vectors[kept], classes[kept], said[kept], priority[kept])

    def statements(self, class_weights: Tensor, library: ModuleType = np) -> Tensor:
        """``(sources, cells, STATEMENTS)``, given the sources' `inputs.class_weights`."""
        hinted, fixed = self.said[..., 0, :], self.said[..., 1, :]
        share = self.classes @ class_weights
        both = (hinted + fixed).clip(-1, 1)
        signed = [hinted, -hinted, fixed, -fixed, both * (1 - share), -both * share]
        return library.stack(signed, -1).clip(min=0).swapaxes(-2, -3)


def chances(count: int) -> Array:
    """What divides the priority of each of a tile's cells, so that they are drawn at random."""
    return np.random.default_rng(0).exponential(size=count)


def _points_of_cells(bands: int, frames: int) -> tuple[Array, Array]:
    """The ``(cells, points)`` bands, and the frames. Cells at the ends repeat their last point."""
    start_band, start_frame, band, frame = np.meshgrid(
        np.arange(0, bands, SIZE),
        np.arange(0, frames, SIZE),
        np.arange(SIZE),
        np.arange(SIZE),
        indexing="ij",
    )
    return (
        np.minimum(start_band + band, bands - 1).reshape(-1, SIZE**2),
        np.minimum(start_frame + frame, frames - 1).reshape(-1, SIZE**2),
    )


def _fair_choice(said: Array, priority: Array) -> Array:
    """The indices of up to `COUNT` cells. Those that say the same are a group, and the groups take
    turns, so that a large mark cannot crowd out a small one."""
    order = np.argsort(-priority, kind="stable")
    signs = np.sign(np.round(said[order])).reshape(len(order), said.shape[1] * said.shape[2])
    groups = np.unique(signs, axis=0, return_inverse=True)[1].ravel()
    turns = np.zeros(len(order), int)
    for group in np.unique(groups):
        turns[groups == group] = np.arange(np.count_nonzero(groups == group))
    return order[np.argsort(turns, kind="stable")[:COUNT]]

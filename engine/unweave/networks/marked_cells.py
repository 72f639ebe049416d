"""The marked cells of a recording, to which the weigher attends from every point.

A cell is a few bands by a few frames. Only a bounded number is kept, fairly shared among the things
that were said. As in `regression`, the vectors may be PyTorch's, and the numbers were trained on.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array
from unweave.networks.inputs import verdicts
from unweave.networks.regression import Tensor

COUNT = 128
STATEMENTS = 6
"""A cell says of a source: hinted here, hinted not here, fixed here, fixed not here, how much the
kinds gave it too little, and how much too much."""
_SIZE = 4


@dataclass(frozen=True, eq=False)
class MarkedCells:
    vectors: Tensor
    """``(cells, size)``: the mean embedding of each cell's marked sound."""
    classes: Array
    """``(cells, classes)``: the same of the classes."""
    said: Array
    """``(cells, 2, sources)``: what hints and fixes say of each source there, from -1 to 1."""
    priority: Array
    """``(cells,)``: drawn in proportion to the root of the marked magnitude."""

    @classmethod
    def of(
        cls, vectors: Tensor, classes: Array, loudness: Array, hints: Array, fixes: Array
    ) -> "MarkedCells":
        """The cells of one tile. The first three arrays are an embedding's, and the marks are
        ``(sources, bands, frames)``."""
        said = verdicts(hints, fixes)
        weight = np.abs(said).max(axis=(0, 1)) * loudness[: hints.shape[1], :, 0]
        bands, frames = _points_of_cells(*weight.shape)
        chance = np.random.default_rng(0).exponential(size=len(bands))
        mass = weight[bands, frames].sum(axis=1)
        marked = np.flatnonzero(mass)
        bands, frames = bands[marked], frames[marked]
        share = weight[bands, frames] / (mass[marked, None] + TINY)
        said = np.einsum("kscp,cp->cks", said[..., bands, frames], share)
        priority = np.sqrt(mass[marked]) / chance[marked]
        kept = _fair_choice(said, priority)
        bands, frames, share = bands[kept], frames[kept], share[kept, :, None]
        weights = share if isinstance(vectors, np.ndarray) else vectors.new_tensor(share)
        return cls(
            vectors=(vectors[bands, frames] * weights).sum(1),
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

    def statements(self, class_weights: Array) -> Array:
        """``(sources, cells, STATEMENTS)``, given the sources' `inputs.class_weights`."""
        hinted, fixed = self.said.transpose(1, 2, 0)
        share = (self.classes @ class_weights).T
        both = np.clip(hinted + fixed, -1, 1)
        signed = [hinted, -hinted, fixed, -fixed, both * (1 - share), -both * share]
        return np.maximum(np.stack(signed, axis=-1), 0, dtype=np.float32)


def _points_of_cells(bands: int, frames: int) -> tuple[Array, Array]:
    """The ``(cells, points)`` bands, and the frames. Cells at the ends repeat their last point."""
    start_band, start_frame, band, frame = np.meshgrid(
        np.arange(0, bands, _SIZE),
        np.arange(0, frames, _SIZE),
        np.arange(_SIZE),
        np.arange(_SIZE),
        indexing="ij",
    )
    return (
        np.minimum(start_band + band, bands - 1).reshape(-1, _SIZE**2),
        np.minimum(start_frame + frame, frames - 1).reshape(-1, _SIZE**2),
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

"""Running the trained network on a block: from what the guides say to masks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.networks import inputs, regression
from unweave.networks.embedding import CompactEmbedding, Embedding
from unweave.networks.grid import grid_of, padded_to_grain
from unweave.networks.inputs import NetworkInputs
from unweave.networks.marked_cells import STATEMENTS, MarkedCells
from unweave.networks.weighing import Cues, weigh
from unweave.runtime.steps import Steps, map_in_steps

_LEAST_SHARE = np.float32(1e-4)
"""Left to every source, so that a later guide can still give it the point."""
_PIECE_FRAMES = 232
_MARGIN_FRAMES = 16
"""A block is weighed in pieces, which bounds the memory and uses two cores. The margin is about as
far as the network's last part looks."""


@dataclass(frozen=True, eq=False)
class LearnedMarks:
    """What marks teach the network: the sums of the ridge regression from the points' embeddings to
    the marks on them, and the marked cells."""

    is_marked: Array
    """``(sources,)``: which have any mark."""
    gram: Array
    """``(bands, size, size)``."""
    moment: Array
    """``(bands, size, targets)``."""
    classes: Array
    """``(classes, sources)``: how much of each class lies under each source's hints of "here"."""
    cells: MarkedCells

    @classmethod
    def of(cls, embedding: Embedding, gram: Array, hints: Array, fixes: Array) -> "LearnedMarks":
        """The sums for ``(sources, bands, frames)`` marks on the frames of an embedding with this
        `Embedding.gram`, which stands for the frames that have none."""
        frames = np.flatnonzero(hints.any(axis=(0, 1)) | fixes.any(axis=(0, 1)))
        frames = frames if len(frames) else np.zeros(1, int)
        targets = inputs.regression_targets(hints[..., frames], fixes[..., frames])
        targets = padded_to_grain(np.ascontiguousarray(targets), (0,))
        vectors, loudness = embedding.vectors[:, frames], embedding.loudness[:, frames]
        of_marks, moment = regression.sums(vectors, loudness, targets, unmarked_weight=0)
        gram = of_marks + np.float32(regression.UNMARKED_WEIGHT) * gram
        is_marked = np.asarray(hints.any(axis=(1, 2)) | fixes.any(axis=(1, 2)))
        classes = inputs.classes_under(hints[..., frames], embedding.classes[:, frames], loudness)
        cells = MarkedCells.of(
            embedding.vectors, embedding.classes, embedding.loudness, hints, fixes
        )
        return cls(is_marked, gram, moment, classes, cells)

    @classmethod
    def total(cls, tiles: Sequence["LearnedMarks"]) -> "LearnedMarks | None":
        """Over those tiles that hold a mark, or None if none does."""
        marked = [tile for tile in tiles if tile.is_marked.any()]
        if not marked:
            return None
        return cls(
            is_marked=np.any([tile.is_marked for tile in marked], axis=0),
            gram=reduce(np.add, [tile.gram for tile in marked]),
            moment=reduce(np.add, [tile.moment for tile in marked]),
            classes=reduce(np.add, [tile.classes for tile in marked]),
            cells=MarkedCells.total([tile.cells for tile in marked]),
        )

    def size(self) -> int:
        """In bytes."""
        return self.gram.nbytes + self.moment.nbytes


def predict_shares(
    embedding: CompactEmbedding, given: NetworkInputs, *, is_quick: bool = False
) -> Steps[Array]:
    """``(sources, bands, frames)`` on the embedding's frames, which are those of ``given``. A quick
    run weighs them coarsely, unless they are so few that there is little to gain."""
    bands = given.bands
    grid = grid_of(bands)
    is_coarse = is_quick and len(given.times) > _PIECE_FRAMES

    def predict(frames: slice) -> Array:
        seen = slice(max(frames.start - _MARGIN_FRAMES, 0), frames.stop + _MARGIN_FRAMES)
        cues = _cues(embedding.expanded(seen), given.during(seen))
        shares = weigh(cues, grid, is_coarse=is_coarse)
        return shares[:, : len(bands), frames.start - seen.start : frames.stop - seen.start]

    stretches = even_slices(len(given.times), _PIECE_FRAMES)
    pieces = yield from map_in_steps(predict, stretches, per_core=1)
    return np.concatenate(pieces, axis=2) + _LEAST_SHARE


def _cues(embedding: Embedding, given: NetworkInputs) -> Cues:
    guides = inputs.guide_planes(given, embedding.directions)
    if given.regression is None:
        count = (2 * len(guides) + 1) * regression.SCORES
        scores = np.zeros((count, *embedding.vectors.shape[:2]), np.float32)
    else:
        scores = regression.scores(embedding.vectors, given.regression)
    class_weights = inputs.class_weights(given.kinds, given.marked_classes)
    by_kind = (class_weights.T @ embedding.classes.swapaxes(1, 2)).swapaxes(0, 1)
    context, vectors = (np.moveaxis(each, 2, 0) for each in (embedding.context, embedding.vectors))
    cells = np.zeros((1, len(vectors)), np.float32)
    statements = np.zeros((len(guides), 1, STATEMENTS), np.float32)
    if given.cells and len(given.cells.vectors):
        cells, statements = given.cells.vectors, given.cells.statements(class_weights)
    return Cues(guides, scores, by_kind, context, vectors, cells, statements)

"""Running the trained network on a block: from what the guides say to masks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from unweave.arrays import Array
from unweave.guidance.masks import Masks
from unweave.guidance.network import architecture, inputs
from unweave.guidance.network.embedding import Embedding
from unweave.guidance.network.layers import trained_layers
from unweave.project.guides import Position
from unweave.transforms.bands import Bands

_LEAST_SHARE = np.float32(1e-4)
"""Left to every source, so that a later guide can still give it the point."""


@dataclass(frozen=True, eq=False)
class MarkRegression:
    """The sums of the ridge regression from the points' embeddings to the marks on them."""

    is_marked: Array
    """``(sources,)``: which have any mark."""
    gram: Array
    """``(bands, size, size)``."""
    moment: Array
    """``(bands, size, sources)``."""

    @classmethod
    def of(cls, embedding: Embedding, marks: Array) -> "MarkRegression":
        """From ``(sources, bands, frames)`` marks on the embedding's frames."""
        targets = inputs.padded_to_grain(inputs.regression_targets(marks), (0,))
        gram, moment = architecture.regression_sums(embedding.vectors, embedding.loudness, targets)
        return cls(np.asarray(marks.any(axis=(1, 2))), gram, moment)

    @classmethod
    def total(cls, tiles: Sequence["MarkRegression"]) -> "MarkRegression | None":
        """Over those tiles that hold a mark, or None if none does."""
        marked = [tile for tile in tiles if tile.is_marked.any()]
        if not marked:
            return None
        return cls(
            is_marked=np.any([tile.is_marked for tile in marked], axis=0),
            gram=reduce(np.add, [tile.gram for tile in marked]),
            moment=reduce(np.add, [tile.moment for tile in marked]),
        )

    def size(self) -> int:
        """In bytes."""
        return self.gram.nbytes + self.moment.nbytes


class NetworkInputs:
    """What the network is told about the sources in one block. It starts as nothing at all."""

    def __init__(self, sources: int, bands: Bands, times: Array) -> None:
        self.bands = bands
        self.times = times
        self.kinds: Sequence[str] = ["any"] * sources
        self.positions: Sequence[Position | None] = [None] * sources
        self.pitches: Sequence[Array | None] = [None] * sources
        """``(voices, frames)`` in hertz: zero where unpitched, NaN where unknown."""
        self.marks: Array = np.zeros((sources, len(bands), len(times)), np.float32)
        """From -1 (not here) to 1 (here)."""
        self.regression: MarkRegression | None = None
        """Of the marks of the whole recording, and not just this block's."""
        self.silence: Array = np.zeros((sources, len(times)), np.float32)
        """How much of each frame is silent."""


def predict_masks(embedding: Embedding, given: NetworkInputs) -> Masks:
    """On the embedding's frames, which are those of ``given``."""
    layers = trained_layers()
    bands = given.bands
    grid = architecture.grid_of(bands)
    unet_output = embedding.unet_output()
    sources = len(given.marks)
    if regression := given.regression:
        scores = architecture.regression_scores(
            layers, unet_output, regression.gram, regression.moment, grid
        )
        is_marked = regression.is_marked.tolist()
    else:
        scores = [np.zeros((*unet_output.vectors.shape[:2], sources), np.float32)] * 3
        is_marked = [False] * sources
    planes = inputs.guide_planes(
        embedding.directions[: len(bands)],
        bands,
        given.marks,
        is_marked,
        given.silence,
        given.positions,
        given.pitches,
    )
    shares = architecture.predict_shares(
        layers,
        unet_output,
        scores,
        inputs.class_weights(given.kinds),
        inputs.padded_to_grain(planes, (1, 2)),
        grid,
    )
    return Masks(bands, given.times, shares[:, : len(bands), : len(given.times)] + _LEAST_SHARE)

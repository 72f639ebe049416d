"""Checking each mark against what the user has said elsewhere, before it may spread.

A mark spreads to sound that is like its own. If the other marks that are like it mostly say the
opposite, spreading would go against them. It is then held back, and counts only where it lies.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array
from unweave.guidance import raster
from unweave.networks.embedding import Embedding
from unweave.project.marks import Eraser, Mark
from unweave.transforms.bands import Bands

Statement = tuple[int, Mark]
"""A mark, with the index of its source."""

_SHARPNESS = 2
"""The power of two marks' likeness with which one is a witness for or against the other."""
_MOST_OPPOSITION = 0.5
"""By how much the witnesses against a mark may outweigh those for it."""
_MOST_WITNESSES = 500
_RIDGE = 0.01


@dataclass(frozen=True, eq=False)
class MarkedSounds:
    """What lies under each mark of one tile. All sums are weighted by loudness."""

    under: dict[Statement, Array]
    """The sum of the embedding's vectors, whose last entry is one."""
    gram: Array
    """``(size, size)``, of all the tile's points."""

    @classmethod
    def of(
        cls,
        embedding: Embedding,
        gram: Array,
        marks: Sequence[Sequence[Mark]],
        bands: Bands,
        times: Array,
    ) -> "MarkedSounds":
        """``gram`` is the `Embedding.gram`."""
        vectors, loudness = embedding.vectors[: len(bands)], embedding.loudness[: len(bands), :, 0]
        under: dict[Statement, Array] = {
            (source, mark): np.einsum(
                "bfs,bf->s", vectors[:, frames], loudness[:, frames] * covered
            )
            for source, own in enumerate(marks)
            for mark, frames, covered in raster.covering(own, bands, times)
            if not isinstance(mark, Eraser)
        }
        return cls(under, gram[: len(bands)].sum(axis=0))


def contradicted(tiles: Sequence[MarkedSounds]) -> frozenset[Statement]:
    """The marks whose spread would go against the others."""
    sums: dict[Statement, Array] = {}
    for tile in tiles:
        for statement, under in tile.under.items():
            sums[statement] = sums.get(statement, 0) + under
    statements = [statement for statement, under in sums.items() if under[-1] > 0]
    if len(statements) < 3:
        return frozenset()
    gram = np.array([tile.gram for tile in tiles], np.float64).sum(axis=0)
    sounds = _whitened(np.stack([sums[statement] for statement in statements]), gram)
    witnesses = np.arange(0, len(statements), -(-len(statements) // _MOST_WITNESSES))
    likeness = np.maximum(sounds @ sounds[witnesses].T, 0) ** _SHARPNESS
    likeness[witnesses, np.arange(len(witnesses))] = 0
    support = (likeness * _agreement(statements, witnesses)).sum(axis=1)
    return frozenset(statements[index] for index in np.flatnonzero(support < -_MOST_OPPOSITION))


def _whitened(sums: Array, gram: Array) -> Array:
    """``(marks, size - 1)`` of unit length: how each one's sound differs from the usual."""
    moments = gram / gram[-1, -1]
    mean = moments[-1, :-1]
    covariance = moments[:-1, :-1] - np.outer(mean, mean) + _RIDGE * np.eye(len(mean))
    offsets = sums[:, :-1] / sums[:, -1:] - mean
    white = np.linalg.solve(np.linalg.cholesky(covariance), offsets.T).T
    return np.asarray(white / (np.linalg.norm(white, axis=1, keepdims=True) + TINY))


def _agreement(statements: Sequence[Statement], witnesses: Array) -> Array:
    """``(marks, witnesses)``: one where two say the same of a sound, minus one where both cannot be
    true of it, and otherwise zero."""
    sources = np.array([source for source, _ in statements])
    signs = np.array([np.sign(raster.value_of(mark)) for _, mark in statements])
    both_claim = (signs[:, None] > 0) & (signs[witnesses] > 0)
    of_one_source = sources[:, None] == sources[witnesses]
    return np.where(of_one_source, np.outer(signs, signs[witnesses]), -1.0 * both_claim)

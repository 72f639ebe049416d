"""The weigher's inputs, and its shares for one piece of a block."""

from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np

from unweave.arrays import Array, softmax
from unweave.networks import sessions
from unweave.networks.grid import Grid, padded_to_grain
from unweave.networks.regression import SCORES, Tensor

_PLANES = ("guides", "scores", "by_kind", "context", "vectors")
_LEAST_CLASS_SHARE = 0.003
"""Added to a source's share of the classes before its logarithm is taken."""


@dataclass(frozen=True, eq=False)
class Cues:
    """All that is known of each point, in NumPy's arrays or, in training, a batch of tensors.

    The last two axes of the planes are the bands, filled up to the grain, and the frames.
    """

    guides: Tensor
    """``(sources, planes, ...)``: the `inputs.guide_planes`."""
    scores: Tensor
    """``(scores, ...)``: the `regression.scores`."""
    by_kind: Tensor
    """``(sources, ...)``: each source's share of the classes."""
    context: Tensor
    """``(channels, ...)``, from the embedding."""
    vectors: Tensor
    """``(size, ...)``, from the embedding."""
    cells: Tensor
    """``(cells, size)``: the vectors of the `MarkedCells`. A row of zeros stands for none."""
    statements: Tensor
    """``(sources, cells, statements)``: what those say."""
    library: ModuleType = np

    def weigher_inputs(self) -> dict[str, Tensor]:
        """By name. `own` is ``(sources, channels, ...)``, and `common` is the same for all."""
        own = [self._from_marks(), self._from_kind()[..., None, :, :], self.guides]
        return {
            "own": self.library.concatenate(own, -3),
            "common": self.library.concatenate(
                [self.context, self.scores[..., -SCORES:, :, :]], -3
            ),
            "vectors": self.vectors,
            "cells": self.cells,
            "statements": self.statements,
        }

    def direct_logits(self) -> Tensor:
        """``(sources, ...)``: what the kinds, hints and fixes say. The weigher adds to it."""
        from_marks = self._from_marks()
        return self._from_kind() + from_marks[..., 0, :, :] + from_marks[..., SCORES, :, :]

    def _from_marks(self) -> Tensor:
        *before, bands, frames = self.by_kind.shape
        return self.scores[..., :-SCORES, :, :].reshape(*before, -1, bands, frames)

    def _from_kind(self) -> Tensor:
        return self.library.log(self.by_kind + _LEAST_CLASS_SHARE) / 2


def weigh(cues: Cues, grid: Grid, *, is_coarse: bool = False) -> Array:
    """``(sources, bands, frames)`` shares.

    If it ``is_coarse``, the weigher sees every other frame, and what it adds is interpolated. That
    takes little over half the time, and loses 0.1 to 0.2 dB, as the direct logits hold the detail.
    """
    logits = cues.direct_logits()
    step = 2 if is_coarse else 1
    planes: dict[str, Tensor] = {name: getattr(cues, name)[..., ::step] for name in _PLANES}
    planes = {name: padded_to_grain(x, (x.ndim - 1,)) for name, x in planes.items()}
    seen = replace(cues, **planes)
    batch = {name: array[None] for name, array in seen.weigher_inputs().items()}
    [[added]] = sessions.run("weigher", **batch, combs=grid.combs, registers=grid.registers)
    added = added[..., : logits[..., ::step].shape[2]]
    logits[..., ::step] += added
    if is_coarse:
        following = np.concatenate([added[..., 1:], added[..., -1:]], axis=2)
        logits[..., 1::2] += ((added + following) / 2)[..., : logits.shape[2] // 2]
    return softmax(logits)

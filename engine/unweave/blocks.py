"""A long recording is separated in blocks that fade into each other.

Each block's stems add up to the mixture and the fades add up to one, so the joined stems do too.
"""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array
from unweave.parallel import slices

_HALF_FADE_S = 0.25


@dataclass(frozen=True)
class Block:
    span: slice
    """In samples, with the fades."""
    fade_in: int
    fade_out: int

    def add(self, stems: Array, own: Array) -> None:
        """Add this block's ``(sources, samples, channels)`` to those of the whole recording."""
        target, end = stems[:, self.span], own.shape[1] - self.fade_out
        target[:, : self.fade_in] += own[:, : self.fade_in] * _ramp(self.fade_in)
        target[:, self.fade_in : end] = own[:, self.fade_in : end]
        target[:, end:] += own[:, end:] * (1 - _ramp(self.fade_out))


def _ramp(length: int) -> Array:
    rise = np.sin(np.pi / 2 * (np.arange(length) + 0.5) / max(length, 1)) ** 2
    return np.asarray(rise[:, None], np.float32)


def cut(span: slice, sample_rate: int, block_s: float) -> list[Block]:
    half = round(_HALF_FADE_S * sample_rate)
    blocks = []
    for piece in slices(span.stop - span.start, round(block_s * sample_rate), start=span.start):
        before, after = half * (piece.start > span.start), half * (piece.stop < span.stop)
        blocks.append(Block(slice(piece.start - before, piece.stop + after), 2 * before, 2 * after))
    return blocks

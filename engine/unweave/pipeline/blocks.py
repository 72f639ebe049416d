"""A long recording is separated in blocks that fade into each other.

Each block's stems add up to the mixture and the fades add up to one, so the joined stems do too.
"""

import threading
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from unweave.arrays import Array, even_slices

_FADES = threading.Lock()
"""Neighbours on different threads write to the same samples there."""


@dataclass(frozen=True)
class Block:
    span: slice
    """In samples, with the fades."""
    fade_in: int = 0
    fade_out: int = 0

    def add(self, stems: Array, own: Array) -> None:
        """Add this block's ``(sources, samples, channels)`` to those of the whole recording."""
        target, end = stems[:, self.span], own.shape[1] - self.fade_out
        target[:, self.fade_in : end] = own[:, self.fade_in : end]
        with _FADES:
            target[:, : self.fade_in] += own[:, : self.fade_in] * ramp(self.fade_in)
            target[:, end:] += own[:, end:] * (1 - ramp(self.fade_out))


def ramp(length: int) -> Array:
    rise = np.sin(np.pi / 2 * (np.arange(length) + 0.5) / max(length, 1)) ** 2
    return np.asarray(rise[:, None], np.float32)


def cut_into_blocks(span: slice, most: int, hop: int, first: slice | None = None) -> list[Block]:
    """Blocks of about ``most`` samples or fewer, that meet on multiples of ``hop``.

    If ``first`` is given, the list starts with a block that holds it, or its beginning.
    """
    half = 5 * hop
    edges = [span.start, span.stop]
    if first:
        start = max(first.start - half, span.start)
        inner = (start, min(first.stop + half + hop, start + most))
        edges[1:1] = [e for e in inner if span.start + 8 * half < e < span.stop - 8 * half]
        if len(edges) == 4 and edges[2] - edges[1] < 8 * half:
            del edges[2]
    starts = [
        p.start
        for a, b in pairwise(edges)
        for p in even_slices(b - a, max(most, 8 * half), start=a)
    ]
    joins = [start // hop * hop for start in starts[1:]]
    blocks = []
    for start, stop in pairwise([span.start, *joins, span.stop]):
        before, after = half * (start > span.start), half * (stop < span.stop)
        blocks.append(Block(slice(start - before, stop + after), 2 * before, 2 * after))
    if first:
        lead = max(
            (n for n, b in enumerate(blocks) if b.span.start + b.fade_in <= first.start), default=0
        )
        blocks = blocks[lead:] + blocks[:lead]
    return blocks

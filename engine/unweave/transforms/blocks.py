"""A long recording is separated in blocks that fade into each other.

Each block's stems add up to the mixture and the fades add up to one, so the joined stems do too.
"""

import threading
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.runtime.mapped_arrays import write_frames

_FADE_HOPS = 10
"""A fade's length in hops of the network's grid: about half a second."""
_SHORTEST_HOPS = 40
"""The shortest block. A shorter one would be mostly fades."""
_ADDING = threading.Lock()
"""A lock, as neighbours on different threads write to the same samples in their fades. Two that
write to one file at once would also take turns, each keeping its core busy while it waits."""


@dataclass(frozen=True)
class Block:
    """A stretch of a recording that is separated on its own."""

    span: slice
    """The block's samples, with the fades."""
    fade_in: int = 0
    fade_out: int = 0

    def add(self, whole: Array, stems: Array) -> None:
        """Add this block's ``(sources, frames, channels)`` stems to the whole recording's."""
        target = whole[:, self.span]
        end = stems.shape[1] - self.fade_out
        with _ADDING:
            for whole_stem, stem in zip(target, stems, strict=True):
                write_frames(whole_stem[self.fade_in : end], stem[self.fade_in : end])
            target[:, : self.fade_in] += stems[:, : self.fade_in] * ramp(self.fade_in)
            target[:, end:] += stems[:, end:] * (1 - ramp(self.fade_out))


def ramp(length: int) -> Array:
    """``(length, 1)``, rising from zero to one. With its mirror image it adds up to one."""
    rise = np.sin(np.pi / 2 * (np.arange(length) + 0.5) / max(length, 1)) ** 2
    return np.asarray(rise[:, None], np.float32)


def cut_into_blocks(span: slice, most: int, hop: int, first: slice | None = None) -> list[Block]:
    """Blocks of about ``most`` samples or fewer, that meet on multiples of ``hop``.

    If ``first`` is given, the list starts with a block that holds it, or its beginning.
    """
    half_fade = _FADE_HOPS // 2 * hop
    shortest = _SHORTEST_HOPS * hop
    edges = [span.start, span.stop]
    if first:
        start = max(first.start - half_fade, span.start)
        stop = min(first.stop + half_fade + hop, start + most)
        inner = [
            edge for edge in (start, stop) if span.start + shortest < edge < span.stop - shortest
        ]
        edges[1:1] = inner[:1] if stop - start < shortest else inner
    starts = [
        piece.start
        for start, stop in pairwise(edges)
        for piece in even_slices(stop - start, max(most, shortest), start=start)
    ]
    joins = [start // hop * hop for start in starts[1:]]
    blocks = []
    for start, stop in pairwise([span.start, *joins, span.stop]):
        before = half_fade if start > span.start else 0
        after = half_fade if stop < span.stop else 0
        blocks.append(Block(slice(start - before, stop + after), 2 * before, 2 * after))
    return _starting_at(first.start, blocks) if first else blocks


def _starting_at(sample: int, blocks: list[Block]) -> list[Block]:
    """Rotate the blocks to start at the one that holds this sample after its fade."""
    begun = [n for n, block in enumerate(blocks) if block.span.start + block.fade_in <= sample]
    lead = max(begun, default=0)
    return blocks[lead:] + blocks[:lead]

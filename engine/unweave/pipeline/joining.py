"""Running one recipe over all blocks of a recording, and crossfading them."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.guidance.channels import Corrected, residual_source
from unweave.guidance.hidden import Fitted
from unweave.pipeline.downsampling import covering_clip, upsampled
from unweave.pipeline.result import DrySource
from unweave.project.values import Project
from unweave.recipes.base import Outcome, Recipe
from unweave.recipes.fixes import apply_fixes
from unweave.runtime import mapped_arrays
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.transforms.blocks import Block, ramp

Receiver = Callable[[int, Array], None]
"""A callback for the index of a first sample, and finished ``(sources, frames, channels)`` stems
from there on. Each stretch comes once, and one at a time, but in any order and on any thread."""


class Joiner:
    """A crossfader of blocks from any thread, in any order. It keeps the first block's model."""

    def __init__(
        self,
        project: Project,
        recording: Recording,
        corrected: Corrected,
        recipe: Recipe,
        fitted: Fitted,
        blocks: Sequence[Block],
        receive: Receiver,
    ) -> None:
        self._project = project
        self._recording = recording
        self._corrected = corrected
        self._recipe = recipe
        self._fitted = fitted
        self._first = blocks[0]
        self._receive = receive
        self._dry: Array | None = None
        self._responses: Array | None = None
        self.model: Any = None
        self._fades: dict[int, Array] = {}
        """The fades of blocks whose neighbour is still to come, by their first sample."""
        self._lock = threading.Lock()

    def separate(self, block: Block) -> Steps[Outcome]:
        """Separate a block into the user's sources and apply their fixes, ready to `join`."""
        clip = self._recording.clip(block.span)
        corrected = covering_clip(self._corrected.recording, clip)
        outcome = yield from self._recipe.separate(corrected)
        stems = upsampled(self._fitted.summed(outcome.stems), corrected, clip)
        correction = self._corrected.correction
        if correction or corrected.sample_rate != clip.sample_rate:
            stems = correction.undone(stems, clip.channels, clip.sample_rate)
            stems[residual_source(self._project)] += clip.samples - stems.sum(axis=0)
        yield from unmeasured(apply_fixes(stems, clip, self._project.sources))
        return replace(outcome, stems=stems)

    def join(self, block: Block, outcome: Outcome) -> None:
        """Hand on a block's stems, and its crossfades with the neighbours that have come."""
        stems = outcome.stems
        start = block.span.start
        end = stems.shape[1] - block.fade_out
        with self._lock:
            self._fade(start, stems[:, : block.fade_in], is_rising=True)
            self._receive(start + block.fade_in, stems[:, block.fade_in : end])
            self._fade(start + end, stems[:, end:], is_rising=False)
        if block is self._first:
            self.model = outcome.model
        if outcome.dry is not None:
            if self._dry is None:  # the first block, which such a recipe has to itself
                self._dry = mapped_arrays.zeros((len(stems), self._recording.frames, 1))
            block.add(self._dry, outcome.dry)
            self._responses = outcome.responses

    def add(self, block: Block) -> Steps[None]:
        """Separate a block and join it in."""
        self.join(block, (yield from self.separate(block)))

    def _fade(self, start: int, stems: Array, *, is_rising: bool) -> None:
        if not stems.size:
            return
        if (neighbour := self._fades.pop(start, None)) is None:
            self._fades[start] = stems.copy()
        elif is_rising:
            self._receive(start, _crossfade(neighbour, stems))
        else:
            self._receive(start, _crossfade(stems, neighbour))

    def dry_sources(self) -> list[DrySource]:
        """The dry sources. Empty unless the recipe finds them."""
        if self._dry is None or self._responses is None:
            return []
        pairs = zip(self._dry, self._responses, strict=True)
        return [DrySource(dry, taps.T.astype(np.float32)) for dry, taps in pairs]


def _crossfade(earlier: Array, later: Array) -> Array:
    """Crossfade two blocks, exactly where both agree, as they do on imported stems."""
    rise = ramp(earlier.shape[1]).repeat(earlier.shape[2], axis=1)
    return np.where(earlier == later, later, earlier * (1 - rise) + later * rise)

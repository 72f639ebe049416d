"""One recipe over all blocks of a recording, gathered into whole stems."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.guidance.hidden import Fitted
from unweave.pipeline.result import DrySource
from unweave.project.values import Project
from unweave.recipes.base import Outcome, Recipe
from unweave.recipes.firm_marks import carry_out_orders
from unweave.runtime import mapped_arrays
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.transforms.blocks import Block


class Joiner:
    """Blocks may arrive in any order and on any thread. The model shown is the first block's."""

    def __init__(
        self,
        project: Project,
        recording: Recording,
        recipe: Recipe,
        fitted: Fitted,
        blocks: Sequence[Block],
    ) -> None:
        self._project = project
        self._recording = recording
        self._recipe = recipe
        self._fitted = fitted
        self._first = blocks[0]
        self._dry: Array | None = None
        self._responses: Array | None = None
        self.stems = mapped_arrays.zeros((len(project.sources), *recording.samples.shape))
        self.model: Any = None
        self._fades: dict[int, Array] = {}
        """By their first sample, the fades of blocks whose neighbour is still to come."""
        self._lock = threading.Lock()

    def separate(self, block: Block) -> Steps[Outcome]:
        """A block's outcome, with the user's sources and orders, ready to `join`."""
        clip = self._recording.clip(block.span)
        outcome = yield from self._recipe.separate(clip)
        stems = self._fitted.summed(outcome.stems)
        yield from unmeasured(carry_out_orders(stems, clip, self._project.sources))
        return replace(outcome, stems=stems)

    def join(self, block: Block, outcome: Outcome) -> None:
        """Fade a block's outcome into the whole."""
        stems = outcome.stems
        block.add(self.stems, stems)
        self._keep_exact(block.span.start, stems[:, : block.fade_in])
        self._keep_exact(
            block.span.stop - block.fade_out, stems[:, stems.shape[1] - block.fade_out :]
        )
        if block is self._first:
            self.model = outcome.model
        if outcome.dry is not None:
            if self._dry is None:  # the first block, which such a recipe has to itself
                self._dry = mapped_arrays.zeros((*self.stems.shape[:2], 1))
            block.add(self._dry, outcome.dry)
            self._responses = outcome.responses

    def add(self, block: Block) -> Steps[None]:
        """Separate a block and join it in."""
        self.join(block, (yield from self.separate(block)))

    def _keep_exact(self, start: int, fade: Array) -> None:
        """Undo a crossfade's rounding where both blocks agree, as they do on imported stems."""
        if not fade.size:
            return
        with self._lock:
            if (neighbour := self._fades.pop(start, None)) is None:
                self._fades[start] = fade.copy()
            else:
                joined = self.stems[:, start : start + fade.shape[1]]
                np.copyto(joined, fade, where=fade == neighbour)

    def dry_sources(self) -> list[DrySource]:
        """Empty unless the recipe finds them."""
        if self._dry is None or self._responses is None:
            return []
        pairs = zip(self._dry, self._responses, strict=True)
        return [DrySource(dry, taps.T.astype(np.float32)) for dry, taps in pairs]

"""Keeping the cores busy while a recipe learns from its first block."""

import threading
from collections.abc import Sequence
from contextlib import closing

from unweave.audio.recording import Recording
from unweave.recipes.base import Precomputes
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import leaving_the_core

_MOST_PREPARED = 12
"""The most blocks precomputed while the first one is fitted. Each holds a few megabytes."""
_CHECK_EVERY_S = 0.05
"""How long a block waits without a step, at which it can be cancelled."""


def wait_for_first_block(
    recipe: Precomputes, clips: Sequence[Recording], works: Sequence[Steps[None]]
) -> list[Steps[None]]:
    """Wrap the ``works`` that separate the ``clips``, to run safely side by side in their order.

    All but the first wait until the recipe is settled, which is before the first has its stems.
    Meanwhile they prepare the last blocks. Those then take less time, so the cores end together.
    """
    is_settled = threading.Event()
    unprepared = reversed(clips[1:][-_MOST_PREPARED:])

    def lead(work: Steps[None]) -> Steps[None]:
        with closing(work):
            for step in work:
                if recipe.settled:
                    is_settled.set()
                yield step
        is_settled.set()

    def follow(work: Steps[None]) -> Steps[None]:
        while not recipe.settled and (clip := next(unprepared, None)):
            yield from unmeasured(recipe.prepare(clip))
        with leaving_the_core():
            while not is_settled.wait(_CHECK_EVERY_S):
                yield Step(0)
        yield from work

    return [lead(works[0]), *map(follow, works[1:])]

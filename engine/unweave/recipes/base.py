"""What every way of separating offers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.runtime.steps import Steps

USUAL_WINDOW_S = 0.093
"""The network's window, 4,096 samples at 44.1 kHz: long enough to part the partials of a bass."""


@dataclass(frozen=True, eq=False)
class Matrices:
    """What a method learned, where only the numbers are worth keeping."""

    by_source: Sequence[dict[str, Array]]

    def matrices(self, source: int) -> dict[str, Array]:
        return self.by_source[source]


@dataclass(frozen=True, eq=False)
class Outcome:
    """One separated block."""

    stems: Array
    """float32 ``(sources, frames, channels)`` that add up to the clip."""
    model: Any = None
    """What was learned, if anything. It has `matrices` for each source, by name."""
    dry: Array | None = None
    """``(sources, frames, 1)``: the sources before the room, if the method finds them."""
    responses: Array | None = None
    """``(sources, channels, taps)``: what turns the dry sources into the stems."""


class Recipe(Protocol):
    @property
    def title(self) -> str:
        """What it does, in words for the user."""

    @property
    def settled(self) -> bool:
        """Whether it learns from no further block, so that the others may run side by side."""

    def separate(self, clip: Recording) -> Steps[Outcome]:
        """Separate one block of the recording."""

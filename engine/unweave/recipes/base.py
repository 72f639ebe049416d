"""What every way of separating offers."""

from dataclasses import dataclass
from typing import Any, Protocol

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.runtime.steps import Steps


@dataclass(frozen=True, eq=False)
class Outcome:
    stems: Array
    """float32 ``(sources, frames, channels)`` that add up to the clip."""
    model: Any = None
    """What was learned, if the method has something to show."""
    dry: Array | None = None
    """``(sources, frames, 1)``, with ``(sources, channels, taps)`` ``responses``."""
    responses: Array | None = None


class Recipe(Protocol):
    @property
    def title(self) -> str:
        """What it does, in words for the user."""

    @property
    def settled(self) -> bool:
        """Whether no block can teach it more, so that the others may run side by side."""

    def separate(self, clip: Recording) -> Steps[Outcome]:
        """Separate one block of the recording."""

"""What every guide can do. Each overrides only the steps in which it has something to say."""

from dataclasses import dataclass, field

from unweave.audio.recording import Recording
from unweave.guidance.masks import Masks
from unweave.guidance.parts import Parts
from unweave.networks.embedding import Embedder
from unweave.networks.inputs import NetworkInputs
from unweave.project.values import Project
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache


@dataclass(frozen=True, eq=False)
class Context:
    """What all guides of one separation work on."""

    project: Project
    recording: Recording
    cache: WorkCache
    embedder: Embedder
    parts: Parts | None = field(default=None, kw_only=True)
    """Those that are followed by their notes. Hidden sources come after their sources."""


class Guide:
    """The base of the guides, each of which holds what the project's sources say in one way.

    `load` and then `identify` run once for the recording. `inform` and then `refine` run for each
    block, perhaps on several threads at once, so they change nothing in the guide.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self.sources = context.project.sources
        self.notes: list[str] = []
        """What the user should know about how this guide was taken."""

    @property
    def describes_sources(self) -> bool:
        """Whether it tells the sources apart by more than their places."""
        return self.describes_moments

    @property
    def describes_moments(self) -> bool:
        """Whether it says what a source sounds like at a particular moment."""
        return False

    def load(self) -> Steps[None]:
        """Read its files, and settle whatever holds for the whole recording."""
        yield from ()

    def pieces_of_loading(self) -> list[Steps[None]]:
        """The work of `load`, in pieces that may run side by side."""
        return [self.load()]

    def identify(self, kinds: list[str]) -> Steps[None]:
        """Put a better kind in place of each `any` in ``kinds``, where it knows one."""
        yield from ()

    def inform(self, inputs: NetworkInputs) -> None:
        """Fill in its part of what the network is told about a block."""

    def refine(self, masks: Masks, inputs: NetworkInputs, clip: Recording) -> Steps[Masks]:
        """The network's masks for a block, corrected. They need not add up to one."""
        yield from ()
        return masks

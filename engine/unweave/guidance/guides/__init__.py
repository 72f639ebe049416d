"""One part for each kind of thing that a user can say about a source.

A new guide is a subclass of `base.Guide` in a new file, and a field of `Guides`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from unweave.guidance.guides.base import Context, Guide
from unweave.guidance.guides.example import ExampleGuide
from unweave.guidance.guides.kind import KindGuide
from unweave.guidance.guides.marks import MarksGuide
from unweave.guidance.guides.notes import NotesGuide
from unweave.guidance.guides.pitch import PitchGuide
from unweave.guidance.guides.position import PositionGuide
from unweave.guidance.guides.reference import ReferenceGuide
from unweave.guidance.guides.response import ResponseGuide
from unweave.guidance.guides.silence import SilenceGuide
from unweave.runtime.steps import Steps, run_concurrently


@dataclass(frozen=True, eq=False)
class Guides:
    """All the guides, in the order in which they run. A later one overrides the masks."""

    position: PositionGuide
    kind: KindGuide
    pitch: PitchGuide
    notes: NotesGuide
    example: ExampleGuide
    response: ResponseGuide
    reference: ReferenceGuide
    marks: MarksGuide
    silence: SilenceGuide

    @classmethod
    def of(cls, context: Context) -> "Guides":
        guides = cls(
            position=PositionGuide(context),
            kind=KindGuide(context),
            pitch=PitchGuide(context),
            notes=NotesGuide(context),
            example=ExampleGuide(context),
            response=ResponseGuide(context),
            reference=ReferenceGuide(context),
            marks=MarksGuide(context),
            silence=SilenceGuide(context),
        )
        guides.position.searches = not guides.describe_sources
        return guides

    @classmethod
    def loaded(cls, context: Context) -> Steps["Guides"]:
        """Load the guides, ready to weigh the evidence of any block."""
        guides = cls.of(context)
        # The survey of positions takes as many cores as are free, so it evens out the others' ends.
        in_order = sorted(guides, key=lambda guide: guide is guides.position)
        pieces = [piece for guide in in_order for piece in guide.pieces_of_loading()]
        yield from run_concurrently(pieces)
        yield from guides.marks.settle()
        for guide in guides:
            yield from guide.identify(guides.kind.kinds)
        return guides

    def __iter__(self) -> Iterator[Guide]:
        return iter(vars(self).values())

    @property
    def describe_sources(self) -> bool:
        """Whether anything but positions tells the sources apart."""
        return any(guide.describes_sources for guide in self)

    @property
    def describe_moments(self) -> bool:
        """Whether any guide says what a source sounds like at a particular moment."""
        return any(guide.describes_moments for guide in self)

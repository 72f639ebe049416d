"""All that is known about one separation before any method runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from unweave.audio.recording import Recording
from unweave.guidance.evidence import weigh_evidence
from unweave.guidance.following import parts_to_follow
from unweave.guidance.guides import Guides
from unweave.guidance.guides.base import Context
from unweave.guidance.hidden import Fitted, with_hidden_sources
from unweave.guidance.masks import Masks
from unweave.guidance.moving import with_settled_paths
from unweave.guidance.placing import check_pair
from unweave.guidance.position_claims import (
    with_assigned_places,
    with_heard_places,
    with_plain_places,
)
from unweave.networks.embedding import Embedder
from unweave.project.base import TimeRange
from unweave.project.guides import Position
from unweave.project.values import Project
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.analysis import Analysis, analyse
from unweave.spatial.space import Space
from unweave.transforms.bands import Bands


@dataclass(frozen=True, eq=False)
class Scene(Context):
    """What ties the blocks of a recording together. It is settled once, and then only read."""

    guides: Guides
    fitted: Fitted
    focus: TimeRange | None
    """The stretch that the user is working on, if they are waiting to hear a stroke."""

    @property
    def is_quick(self) -> bool:
        """Whether a fit may take shortcuts."""
        return self.focus is not None

    @property
    def span(self) -> slice:
        """The samples that are separated."""
        return self.recording.span(self.project.settings.time or (0, self.recording.duration))

    @property
    def space(self) -> Space:
        return self.guides.position.space

    @property
    def positions(self) -> Sequence[Position | None]:
        """Each source's position: as given, snapped to a ridge, or found."""
        return self.guides.position.positions

    @property
    def notes(self) -> list[str]:
        """What the user should know about how the guides were taken."""
        return [note for guide in self.guides for note in guide.notes]

    def with_embedder(self, embedder: Embedder) -> Steps["Scene"]:
        """The same sources, with their guides learned from another embedding."""
        context = replace(self.guides.marks.context, embedder=embedder)
        return replace(self, embedder=embedder, guides=(yield from Guides.loaded(context)))

    def evidence(self, clip: Recording, *, will_be_refined: bool = False) -> Steps[Masks]:
        """Each source's likely share of every point of a block. If a fit will refine it, a quick
        take makes do with a coarser one."""
        return weigh_evidence(self.guides, self, clip, is_quick=self.is_quick and will_be_refined)

    def analysis(self, clip: Recording, bands: Bands) -> Steps[Analysis]:
        """A block's covariances. They are cached only where the focus starts, which is fitted
        again and again. Those of a whole song would push its embeddings out of the cache."""
        analysing = partial(analyse, clip, bands, keeps_spectra=True)
        if not (self.focus and 0 <= self.focus[0] * clip.sample_rate - clip.start < clip.frames):
            return analysing()
        key = ("analysis", clip.start, clip.frames, bands)
        return self.cache.recall(key, analysing, Analysis.size)


def build_scene(
    project: Project, recording: Recording, cache: WorkCache, *, focus: TimeRange | None = None
) -> Steps[Scene]:
    check_pair(project, recording)
    embedder = Embedder(recording, project.settings.pair_indices, cache)
    context = Context(project, recording, cache, embedder)
    is_described = Guides.of(context).describe_sources
    settling = with_settled_paths(project, recording, cache, is_described=is_described)
    context = replace(context, project=(yield from unmeasured(settling)))
    context = replace(context, project=(yield from unmeasured(with_heard_places(context))))
    if parts := (yield from unmeasured(parts_to_follow(context))):
        context = replace(context, project=parts.with_kinds(context.project), parts=parts)
    context = replace(context, project=(yield from unmeasured(with_assigned_places(context))))
    fitted = yield from unmeasured(with_hidden_sources(context))
    context = replace(context, project=fitted.project)
    guides = yield from Guides.loaded(context)
    if guides.position.space is Space.CROWDED and guides.describe_sources:
        placed = yield from unmeasured(with_plain_places(context))
        if placed != context.project:
            context, fitted = replace(context, project=placed), replace(fitted, project=placed)
            guides = yield from Guides.loaded(context)
    if guides.position.space is Space.ROOM and not any(guides.position.positions):
        # The network misreads a real room's directions, which the fit has from the delays anyway.
        context = replace(context, embedder=Embedder(recording, None, cache))
        guides = yield from Guides.loaded(context)
    return Scene(**vars(context), guides=guides, fitted=fitted, focus=focus)

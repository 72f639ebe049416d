"""A project's imported stems, ready to be handed back, and what to tell the user about them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

from unweave.audio.guide_sounds import guide_sound
from unweave.audio.recording import Recording
from unweave.errors import about
from unweave.project.guides import Reference
from unweave.project.values import Source
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache, file_key
from unweave.separator.stems.matching import COMPLETE, Match, match_stems, missing_share
from unweave.separator.stems.placement import Placement


@dataclass(frozen=True, eq=False)
class ImportedStems:
    """A project's stems as they lie in the recording, counted in the order of their sources."""

    references: Sequence[Reference]
    match: Match
    placements: Mapping[int, Placement]
    """The match's placements, with each reference's own gain on top."""
    missing: float
    """The energy that they leave over, as a share of the recording's."""

    @property
    def complete(self) -> bool:
        """Whether the stems add up to the recording."""
        return self.missing <= COMPLETE

    def by_source(self, sources: Sequence[Source]) -> dict[int, Placement]:
        """The placements by the index of their source, among those that are not left out."""
        placements = {}
        references = [source.reference for source in sources]
        for number, placement in self.placements.items():
            index = references.index(self.references[number])
            references[index] = None
            placements[index] = placement
        return placements


def stems_key(sources: Sequence[Source]) -> Hashable:
    """A key that is equal for two lists of sources whose `import_stems` would be."""
    return tuple(
        (reference, file_key(reference.audio)) for reference in _references(sources).values()
    )


class _Import(Stages):
    reading = Stage(5, "Reading the stems")
    matching = Stage(4, "Matching the stems")
    measuring = Stage(1, "Matching the stems")


def import_stems(
    sources: Sequence[Source], recording: Recording, cache: WorkCache
) -> Steps[ImportedStems]:
    """The sources' imported stems, read and laid over the recording."""
    named = _references(sources)
    references = list(named.values())
    sounds: list[Recording] = []
    for name, reference in named.items():
        yield _Import.reading.step(len(sounds) / len(named))
        with about(f"source {name!r}"):
            sounds.append(guide_sound(reference.audio, recording.sample_rate, cache))
    match = yield from _Import.matching.run(match_stems(sounds, references, recording))
    placements = {
        index: replace(stem, gain=stem.gain * 10 ** (references[index].gain_db / 20))
        for index, stem in match.placements.items()
    }
    missing = yield from _Import.measuring.run(missing_share(list(placements.values()), recording))
    return ImportedStems(references, match, placements, missing)


def _references(sources: Sequence[Source]) -> dict[str, Reference]:
    """The imported stems, by the name of their source."""
    return {
        source.name: source.reference
        for source in sources
        if source.reference and source.is_imported
    }

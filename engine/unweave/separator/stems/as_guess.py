"""Imported stems as a first guess, for `Settings.refine_stems`."""

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.project.values import Project, Source
from unweave.runtime.steps import Steps
from unweave.separator.cards import Output, OutputKind, shipped_cards
from unweave.separator.stems.importing import ImportedStems, stems_key


class ImportedGuess:
    """Imported stems as a guess. What they miss is one more, if there is a `rest` for it."""

    title = "Imported stems"
    is_imported = True

    def __init__(self, imported: ImportedStems, project: Project, recording: Recording) -> None:
        self._recording = recording
        placements = imported.by_source(project.sources)
        self._placements = list(placements.values())
        rests = [source for source in project.sources if source.takes_the_missing][:1]
        self._has_rest = bool(rests)
        sources = [*(project.sources[index] for index in placements), *rests]
        self.outputs = tuple(Output(s.name, _kind_of(s, project)) for s in sources)
        self.key = (stems_key(project.sources), tuple(placements), self._has_rest)

    def is_ready(self, span: slice) -> bool:
        return True

    def prepare(self, span: slice) -> Steps[None]:
        yield from ()

    def stems(self, span: slice) -> Steps[Array]:
        yield from ()
        clip = self._recording.clip(span)
        stems = [stem.read(clip.start, clip.frames, clip.channels) for stem in self._placements]
        if self._has_rest:
            stems.append(clip.samples - sum(stems))
        return np.stack(stems).astype(np.float32, copy=False)


def without_stems(project: Project) -> Project:
    """Hide the imported stems from the methods, or each would be evidence for its own faults."""

    def bare(source: Source) -> Source:
        if not source.is_imported:
            return source
        kind = _kind_of(source, project) if source.kind == "any" else source.kind
        return replace(source, reference=None, kind=kind)

    return replace(project, sources=tuple(map(bare, project.sources)))


def _kind_of(source: Source, project: Project) -> OutputKind:
    """A stem's kind, as given or else as its name suggests: separators call a voice `vocals`."""
    known = [output for card in shipped_cards().values() for output in card.outputs]
    like = project.kind_of(source).like
    if like == "any":
        return next((each.kind for each in known if each.name == source.name.casefold()), "any")
    like = "voice" if like == "speech" else like
    return next((each.kind for each in known if each.kind == like), "any")

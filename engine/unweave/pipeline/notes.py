"""The notes of a project's sounds, to be shown, pointed at and exported."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.events.notes.editing import edited, without
from unweave.events.notes.finding import find_notes
from unweave.events.notes.note import Note, NoteTable
from unweave.events.notes.parts import MOST_SPARE, polyphony
from unweave.formats.midi_writing import midi_bytes
from unweave.guidance.channels import for_parts
from unweave.guidance.following import parts_of, parts_to_follow
from unweave.guidance.guides.base import Context
from unweave.guidance.parts import Parts
from unweave.networks.embedding import Embedder
from unweave.pipeline.channel_correction import corrected_recording, corrected_sound
from unweave.pipeline.downsampling import downsampled
from unweave.pipeline.result import Separation, Workspace
from unweave.project.marks import Harmonics
from unweave.project.removals import PassingSound
from unweave.project.values import MAX_SOURCES, Project, Source
from unweave.runtime.stages import nth
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache

_COUNTED_S = 30


def parts_in(
    project: Project,
    recording: Recording,
    workspace: Workspace,
    whole: str | None = None,
    separation: Separation | None = None,
) -> Steps[Parts]:
    """The notes of the recording, or of the stem of the source ``whole`` in a separation. Their
    owners count among the sources that divide that sound."""
    return (
        yield from parts_of((yield from _context(project, recording, workspace, whole, separation)))
    )


def notes_of(
    separation: Separation, recording: Recording, workspace: Workspace, index: int
) -> Steps[NoteTable]:
    """One source's notes: its part, if it was separated by that, and else those of its stem."""
    project = separation.project
    source = project.sources[index]
    context = yield from _context(project, recording, workspace, source.part_of, separation)
    names = [each.name for each in context.project.sources]
    parts = yield from parts_to_follow(context)
    if (
        parts
        and source.name in names
        and (parts.explain_all or parts.is_followed[names.index(source.name)])
    ):
        return parts.of(names.index(source.name))
    stem, cache = _stem(separation, recording, workspace, index)
    found = yield from find_notes(stem, cache, project.settings.pair_indices)
    return edited(found.sure(), source.notes)


def removed_notes(project: Project) -> list[Note]:
    """Those whose sound the project removes."""
    removals = (r for r in project.removals if isinstance(r, PassingSound) and r.notes)
    marks = (mark for removal in removals for mark in removal.marks)
    return [Note.through(mark.points) for mark in marks if isinstance(mark, Harmonics)]


def notes_as_midi(
    separation: Separation | None,
    project: Project,
    recording: Recording,
    workspace: Workspace,
    indices: Sequence[int],
) -> Steps[bytes]:
    """A track for each of these sources of the separation, or with none one for the recording."""
    tracks = {}
    if separation is None:
        parts = yield from parts_in(project, recording, workspace)
        tracks[project.audio.stem] = parts.notes
    for number, index in enumerate(indices if separation else ()):
        assert separation
        finding = notes_of(separation, recording, workspace, index)
        tracks[separation.project.sources[index].name] = yield from nth(
            number, len(indices), finding
        )
    rows = {}
    for name, notes in tracks.items():
        for gone in removed_notes(project):
            notes = without(notes, gone)
        rows[name] = np.column_stack(
            [notes.starts, notes.stops, notes.keys, notes.column("level_db")]
        )
    if not any(map(len, rows.values())):
        raise UnweaveError(f"No notes were found in {', '.join(rows)}.")
    return midi_bytes(rows)


def count_parts(sound: Recording) -> Steps[int]:
    """How many parts a sound seems to have, and at least two."""
    notes = yield from find_notes(sound.excerpt(_COUNTED_S))
    return int(np.clip(round(polyphony(notes)), 2, MOST_SPARE))


def with_parts(project: Project, count: int, whole: str | None = None) -> Project:
    """So many parts, from high to low, in place of the sources or of those that split one."""
    kept: list[Source] = []
    if whole is not None:
        if whole not in (source.name for source in project.sources):
            raise UnweaveError(f"no source is called {whole!r}, so it cannot be divided into parts")
        for source in project.sources:
            if source.part_of in (None, *(each.name for each in kept if each.name != whole)):
                kept.append(source)
    if not 2 <= count <= MAX_SOURCES - len(kept):
        raise UnweaveError(f"the number of parts must be from 2 to {MAX_SOURCES - len(kept)}")
    project = structs.replace(project, sources=tuple(kept))
    for number in range(1, count + 1):
        name = project.free_name(f"{whole or 'part'} {number}")
        project = project.with_source(
            len(project.sources), Source(name=name, kind="pitched", part_of=whole)
        )
    return project


def _context(
    project: Project,
    recording: Recording,
    workspace: Workspace,
    whole: str | None,
    separation: Separation | None,
) -> Steps[Context]:
    """The sound and the cache that a fit of this group has, so that both find the same notes."""
    members = [n for n, source in enumerate(project.sources) if source.part_of == whole]
    group = project.only(project.taking_part(members))
    corrected = yield from corrected_recording(project, recording, workspace)
    if whole is not None:
        assert separation
        index = [source.name for source in separation.project.sources].index(whole)
        stem, cache = _stem(separation, recording, workspace, index)
        corrected = yield from corrected_sound(stem, for_parts(corrected.correction, group), cache)
    corrected = yield from downsampled(corrected, group)
    sound, cache = corrected.recording, corrected.cache
    embedder = Embedder(sound, project.settings.pair_indices, cache)
    return Context(corrected.project(group).completed(), sound, cache, embedder)


def _stem(
    separation: Separation, recording: Recording, workspace: Workspace, index: int
) -> tuple[Recording, WorkCache]:
    scope = separation.scopes.get(index, (separation, index))
    return replace(recording, samples=separation.audio[index]), workspace.cache.within(scope)

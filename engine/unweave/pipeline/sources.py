"""Settling which sources a run has, before it starts: found ones, `rest`, and imported stems."""

from collections.abc import Sequence

from msgspec.structs import replace

from unweave.audio.recording import Recording
from unweave.guidance.placing import free_places
from unweave.pipeline.channel_correction import corrected_recording
from unweave.pipeline.result import Workspace
from unweave.project.values import MAX_SOURCES, Project, Source
from unweave.runtime.stages import titled
from unweave.runtime.steps import Steps
from unweave.separator.stems.importing import ImportedStems, import_stems, stems_key
from unweave.separator.stems.notes import describe


def with_all_sources(
    project: Project, recording: Recording, workspace: Workspace | None = None
) -> Steps[Project]:
    """The project with all the sources that will get a stem, and those that will not marked.

    A run with the same ``workspace`` need not read and match imported stems again.
    """
    workspace = workspace or Workspace()
    if not project.sources:
        return (
            yield from titled("Finding sources", with_found_sources(project, recording, workspace))
        )
    sources = tuple(replace(source, left_out=False) for source in project.sources)
    project = replace(project, sources=sources)
    if imported := (yield from imported_stems(project, recording, workspace)):
        project = _with_imported(project, imported)
    return project.completed()


def with_found_sources(
    project: Project, recording: Recording, workspace: Workspace, count: int | None = None
) -> Steps[Project]:
    """The project with a source added at each place that has none, up to ``count`` in all."""
    corrected = yield from corrected_recording(project, recording, workspace)
    finding = free_places(corrected.project(project), corrected.recording, corrected.cache, count)
    for place in (yield from finding):
        name = project.free_name(f"source{len(project.sources) + 1}")
        index = len(project.sources)
        project = corrected.with_position(
            project.with_source(index, Source(name=name)), index, place
        )
    return project


def imported_stems(
    project: Project, recording: Recording, workspace: Workspace
) -> Steps[ImportedStems | None]:
    """The stems that divide the whole recording, if the project brings any to be kept."""
    if not project.keeps_stems(project.groups()[None]):
        workspace.imported = {}
        return None
    sources = _top_sources(project)
    key = stems_key(sources)
    if (imported := workspace.imported.get(key)) is None:
        imported = yield from import_stems(sources, recording, workspace.cache.within(None))
        workspace.imported = {key: imported}
    return imported


def import_notes(
    project: Project, recording: Recording, imported: ImportedStems | None
) -> list[str]:
    """What was done with the `imported_stems`, in words for the user."""
    sources = _top_sources(project)
    if imported:
        return describe(imported, sources, recording)
    if any(source.is_imported for source in sources):
        return [
            "The imported stems only guided this separation. They are kept as they are if "
            "the method is automatic and every reference is a stem."
        ]
    return []


def _top_sources(project: Project) -> Sequence[Source]:
    """The sources that divide the recording, and not another source's stem."""
    return project.only(project.groups()[None]).sources


def _with_imported(project: Project, imported: ImportedStems) -> Project:
    """Leave out the stems that repeat others, and add a source for what is missing.

    A source that the user has painted or split stays, and starts from silence.
    """
    groups = project.groups()
    indices = [index for index in groups[None] if project.sources[index].is_imported]
    for index in (indices[number] for number in imported.match.left_out):
        if not (project.sources[index].marks or index in groups):
            project = project.with_source(index, replace(project.sources[index], left_out=True))
    has_rest = any(project.sources[index].takes_the_missing for index in groups[None])
    if imported.complete or has_rest or len(project.sources) >= MAX_SOURCES:
        return project
    return project.with_rest()

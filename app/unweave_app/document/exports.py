"""The jobs that write an export."""

from collections.abc import Sequence
from pathlib import Path

from unweave import pipeline
from unweave.audio import Recording
from unweave.pipeline import RemovalCache, Separation, export_destinations, write_export
from unweave.project import Project
from unweave.runtime import Stage, Stages, Step, Steps


class _InFull(Stages):
    separating = Stage(19)
    writing = Stage(1)


class _AsHeard(Stages):
    removing = Stage(1)
    writing = Stage(4)


def separate_and_write(
    project: Project, recording: Recording, folder: Path, agreed: Sequence[Path]
) -> Steps[list[str]]:
    """``agreed`` are the files that the user has agreed to replace. Returns notes for the user."""
    yield Step(0, "Starting")
    separation = yield from _InFull.separating.run(pipeline.run_project(project, recording))
    paths = export_destinations(separation.project, recording, folder, overwrite=True)
    writing = write_export(separation, recording, paths, may_replace=agreed)
    return (yield from _InFull.writing.run(writing))


def write_as_heard(
    separation: Separation,
    recording: Recording,
    cache: RemovalCache,
    paths: Sequence[Path],
    agreed: Sequence[Path],
) -> Steps[list[str]]:
    """The stems that are heard, after any removals. Returns notes for the user."""
    yield Step(0, "Starting")
    if separation.project.removals:
        removing = pipeline.with_removals(separation, recording, cache)
        separation = yield from _AsHeard.removing.run(removing)
    writing = write_export(separation, recording, paths, may_replace=agreed)
    return (yield from _AsHeard.writing.run(writing))

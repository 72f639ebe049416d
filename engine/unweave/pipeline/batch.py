"""The whole path without a window: from a project to stems on disk."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.pipeline.exporting import export_destinations, unseparated_note, write_export
from unweave.pipeline.opening import open_recording
from unweave.pipeline.preloading import preload_in_background
from unweave.pipeline.result import Report, Workspace
from unweave.pipeline.sources import with_all_sources
from unweave.pipeline.streaming import can_stream, stream_to_files
from unweave.pipeline.whole_run import needs_separating, run_project
from unweave.project.values import Project
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Steps, interruptible


class _Batch(Stages):
    reading = Stage(0, "Reading")
    sources = Stage(2)
    separating = Stage(98)


class _InTurn(Stages):
    separating = Stage(95)
    writing = Stage(5)


def separate_to_folder(
    project: Project,
    folder: Path,
    *,
    overwrite: bool,
    inputs: Sequence[Path] = (),
    amend: Callable[[Project, Recording], tuple[Project, list[str]]] | None = None,
) -> Steps[Report]:
    """Open, separate and export. No file of ``inputs`` or of the project is ever replaced.

    ``amend`` changes the project once its recording is known, and gives notes for the user.
    """
    if project.export.what == "dry" and project.settings.method != "convolutive":
        raise UnweaveError("export.what: dry sources come only from the method `convolutive`")
    with preload_in_background(project):
        opened = yield from _Batch.reading.run(interruptible(partial(open_recording, project)))
        recording = opened.recording
        project, notes = amend(opened.project, recording) if amend else (opened.project, [])
        notes = opened.notes + notes
        workspace = Workspace()
        if needs_separating(project):
            project = yield from _Batch.sources.run(with_all_sources(project, recording, workspace))
        written = project if project.sources else project.with_rest()
        paths = export_destinations(written, recording, folder, overwrite=overwrite, inputs=inputs)
        write = stream_to_files if can_stream(project, recording) else _separate_then_write
        work = write(project, recording, workspace, paths, may_replace=paths if overwrite else ())
        report = yield from _Batch.separating.run(work)
    return replace(report, notes=[*notes, *report.notes])


def _separate_then_write(
    project: Project,
    recording: Recording,
    workspace: Workspace,
    paths: Sequence[Path],
    *,
    may_replace: Collection[Path] = (),
) -> Steps[Report]:
    separation = yield from _InTurn.separating.run(run_project(project, recording, workspace))
    notes = [*separation.notes, *separation.doubts]
    if note := unseparated_note(separation.project, recording):
        notes.append(note)
    writing = write_export(separation, recording, paths, may_replace=may_replace)
    notes += yield from _InTurn.writing.run(writing)
    return Report(paths, separation.method, notes)

"""The whole path without a window: from a project to stems on disk."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.pipeline.exporting import export_destinations, write_export
from unweave.pipeline.opening import open_recording
from unweave.pipeline.result import Workspace
from unweave.pipeline.separation import separate_recording, with_all_sources
from unweave.project.values import Project
from unweave.runtime.kernels import wake
from unweave.runtime.steps import Steps, interruptible, part


@dataclass(frozen=True)
class Report:
    files: Sequence[Path]
    method: str
    notes: Sequence[str]


def separate_to_folder(
    project: Project,
    folder: Path,
    *,
    overwrite: bool,
    inputs: Sequence[Path] = (),
    amend: Callable[[Project, Recording], tuple[Project, list[str]]] | None = None,
) -> Steps[Report]:
    """No file of ``inputs``, and none that the project uses, is ever replaced.

    ``amend`` changes the project once its recording is known, and gives notes for the user.
    """
    if project.export.what == "dry" and project.settings.method != "convolutive":
        raise UnweaveError("export.what: dry sources come only from the method `convolutive`")
    threading.Thread(target=wake, name="unweave-wake").start()
    opened = yield from part(interruptible(partial(open_recording, project)), 0, 0, "Reading")
    recording = opened.recording
    project, notes = amend(opened.project, recording) if amend else (opened.project, [])
    notes = opened.notes + notes
    workspace = Workspace()
    project = yield from part(with_all_sources(project, recording, workspace), 0, 0.02)
    paths = export_destinations(project, recording, folder, overwrite=overwrite, inputs=inputs)
    separation = yield from part(separate_recording(project, recording, workspace), 0.02, 0.95)
    notes += separation.notes
    notes += yield from part(write_export(separation, recording, paths), 0.95, 1)
    return Report(paths, separation.method, notes)

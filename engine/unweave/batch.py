"""The whole path without a window: from a project to stems on disk."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from unweave import exporting
from unweave.errors import UnweaveError
from unweave.kernels import wake
from unweave.opening import open_recording
from unweave.project.values import Project
from unweave.separation import prepared, run
from unweave.steps import Steps, interruptible, part


@dataclass(frozen=True)
class Report:
    files: Sequence[Path]
    method: str
    notes: Sequence[str]


def separate_to_folder(
    project: Project, folder: Path, *, overwrite: bool, inputs: Sequence[Path] = ()
) -> Steps[Report]:
    """No file of ``inputs``, and none that the project uses, is ever replaced."""
    if project.export.what == "dry" and project.settings.method != "convolutive":
        raise UnweaveError("export.what: dry sources come only from the method `convolutive`")
    threading.Thread(target=wake, name="unweave-wake").start()
    opened = yield from part(interruptible(partial(open_recording, project)), 0, 0, "Reading")
    recording = opened.recording
    notes = opened.notes
    project = yield from part(prepared(opened.project, recording), 0, 0.02)
    paths = exporting.destinations(project, recording, folder, overwrite=overwrite, inputs=inputs)
    separation = yield from part(run(project, recording), 0.02, 0.95)
    notes += separation.notes
    notes += yield from part(exporting.write(separation, recording, paths), 0.95, 1)
    return Report(paths, separation.method, notes)

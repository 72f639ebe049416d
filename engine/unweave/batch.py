"""The whole path without a window: from a project to stems on disk."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from unweave.audio.decode import decode
from unweave.audio.encode import Format, check_format
from unweave.audio.export import check_destination, stem_paths, write_stems
from unweave.project.values import Project
from unweave.separation import prepared, run
from unweave.steps import Steps, part


@dataclass(frozen=True)
class Report:
    files: Sequence[Path]
    method: str
    notes: Sequence[str]


def separate_to_folder(
    project: Project, folder: Path, form: Format, *, overwrite: bool, inputs: Sequence[Path] = ()
) -> Steps[Report]:
    """No file of ``inputs``, and none that the project uses, is ever replaced."""
    recording = decode(project.audio)
    check_format(form, recording.sample_rate, recording.channels)
    project = yield from part(prepared(project, recording), 0, 0.02)
    names = list(dict.fromkeys(source.stem_name for source in project.sources))
    paths = stem_paths(folder, names, form)
    check_destination(paths.values(), inputs=[*inputs, *project.files()], overwrite=overwrite)
    separation = yield from part(run(project, recording), 0.02, 0.95)
    files = {paths[name]: stem for name, stem in separation.stems().items()}
    notes = yield from part(write_stems(files, recording.sample_rate, form), 0.95, 1)
    return Report(list(files), separation.method, [*separation.notes, *notes])

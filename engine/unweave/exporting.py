"""From stems to the files that a project's `export` asks for."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.audio import remix
from unweave.audio.encode import FORMATS, Piece, check_format
from unweave.audio.export import check_destination, write_files
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.files import safe_names
from unweave.project.values import Project
from unweave.result import Separation
from unweave.steps import Steps


def _chosen(project: Project) -> list[str]:
    names = list(project.stems())
    for name in project.export.stems:
        if name not in names:
            raise UnweaveError(
                f"export.stems: no stem is called {name!r}; there are {', '.join(names)}"
            )
    return [name for name in names if name in (project.export.stems or names)]


def _titles(project: Project) -> list[str]:
    what = project.export.what
    if what in ("mix", "surround"):
        return ["mix" if what == "mix" else "mix 5.1"]
    if what == "dry":
        sources = [
            project.sources[i].name for name in _chosen(project) for i in project.stems()[name]
        ]
        return [f"{name} {part}" for name in sources for part in ("dry", "response")]
    return [name if what == "stems" else f"without {name}" for name in _chosen(project)]


def destinations(
    project: Project,
    recording: Recording,
    folder: Path,
    *,
    overwrite: bool,
    inputs: Sequence[Path] = (),
) -> list[Path]:
    """The files that will be written. Whatever would fail or do harm is refused now."""
    export, form = project.export, FORMATS[project.export.format]
    check_format(
        form, recording.sample_rate, {"mix": 2, "surround": 6}.get(export.what, recording.channels)
    )
    span = recording.span(export.time or (0, recording.duration))
    if span.start == span.stop:
        raise UnweaveError("export.time: the stretch is empty, or starts after the recording ends")
    names = [
        export.template.format(stem=title, recording=project.audio.stem, number=number)
        for number, title in enumerate(_titles(project), 1)
    ]
    paths = [folder / f"{name}.{form.extension}" for name in safe_names(names)]
    check_destination(paths, inputs=[*inputs, *project.files()], overwrite=overwrite)
    return paths


def write(separation: Separation, recording: Recording, paths: Sequence[Path]) -> Steps[list[str]]:
    """To the project's `destinations`. Returns what the user should be told."""
    project = separation.project
    span = recording.span(project.export.time or (0, recording.duration))
    pieces = (
        _dry(separation, span)
        if project.export.what == "dry"
        else _sums(separation, recording, span)
    )
    tags = [
        {**recording.tags, "title": f"{recording.tags['title']} ({title})"}
        if "title" in recording.tags
        else recording.tags
        for title in _titles(project)
    ]
    files = dict(zip(paths, zip(pieces, tags, strict=True), strict=True))
    return write_files(files, recording.sample_rate, FORMATS[project.export.format])


def _sums(separation: Separation, recording: Recording, span: slice) -> list[Piece]:
    project, what = separation.project, separation.project.export.what
    stems, audio = project.stems(), separation.audio
    leaves = [index for members in stems.values() for index in members]
    if what in ("stems", "without"):
        groups = [
            [i for i in leaves if (i in stems[name]) == (what == "stems")]
            for name in _chosen(project)
        ]
        return [
            Piece(
                [(audio[i][span], None) for i in group]
                or [(recording.samples[span], np.zeros((recording.channels,) * 2, "f4"))]
            )
            for group in groups
        ]
    place = partial(
        remix.matrix,
        sources=project.sources,
        channels=recording.channels,
        surround=what == "surround",
    )
    return [
        Piece(
            [(audio[i][span], place(project.sources[i], own=separation.balance(i))) for i in leaves]
        )
    ]


def _dry(separation: Separation, span: slice) -> list[Piece]:
    project, pieces = separation.project, list[Array]()
    for index in (index for name in _chosen(project) for index in project.stems()[name]):
        if index not in separation.dry:
            raise UnweaveError(
                "Dry sources and impulse responses come only from the method `convolutive`."
            )
        pieces += [separation.dry[index].samples[span], separation.dry[index].response]
    return [Piece([(samples, None)]) for samples in pieces]

"""A file for each input, to drop back into the session: without its bleed, or only that."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.audio.names import inputs_of
from unweave.audio.recording import Input, Recording
from unweave.audio.several_files import on_its_own_clock
from unweave.audio.writing.audio_files import Piece
from unweave.audio.writing.export_metadata import export_metadata
from unweave.audio.writing.file_formats import (
    FORMATS,
    Format,
    check_format,
    format_notes,
    format_of,
    with_bit_rate,
)
from unweave.audio.writing.outputs import OutputFile
from unweave.errors import UnweaveError, about
from unweave.pipeline.result import Separation
from unweave.project.values import Project
from unweave.runtime import mapped_arrays
from unweave.runtime.steps import Step, Steps

_STRETCH = 1 << 18


def input_formats(project: Project, recording: Recording) -> list[tuple[Input, Format]]:
    """Each input, with the format of its file. What would fail is refused now."""
    export = project.export
    if not any(source.microphones for source in project.sources):
        raise UnweaveError(f"export.what: `{export.what}` needs sources that have a `channel`")
    if export.time:
        raise UnweaveError("export.time: each microphone's file keeps its length, so it is not cut")
    formats = []
    for file in inputs_of(recording, project.audio):
        sound = file.sound
        form = format_of(sound) if export.format == "source" else FORMATS[export.format]
        with about(file.path):
            check_format(form, sound.sample_rate, sound.channels)
            form = with_bit_rate(form, export.bit_rate, sound.sample_rate, sound.channels)
        formats.append((file, form))
    return formats


def input_outputs(
    separation: Separation, recording: Recording, paths: Sequence[Path]
) -> Steps[tuple[list[OutputFile], list[str]]]:
    """The files, and notes for the user. Only what is taken out is resampled, so all else stays as
    it was recorded."""
    project = separation.project
    formats = input_formats(project, recording)
    taken = yield from _taken(separation, recording, [file for file, _ in formats])
    outputs, notes = [], []
    for (file, form), bleed, path in zip(formats, taken, paths, strict=True):
        yield Step(1)
        sound = file.sound
        bleed = on_its_own_clock(bleed, file)[: sound.frames]
        piece = Piece([(bleed, None)])
        if project.export.what == "microphones":
            piece = Piece(
                [(sound.samples, None), (bleed, -np.eye(sound.channels, dtype=np.float32))]
            )
        meta, lost = export_metadata(sound, form, slice(0, sound.frames), same_channels=True)
        meta = replace(meta, layout=sound.layout)
        outputs.append(OutputFile.of_audio(path, piece, sound.sample_rate, form, meta))
        notes += lost + format_notes(form, sound.sample_rate, sound.channels, sound.layout)
    return outputs, list(dict.fromkeys(notes))


def _taken(separation: Separation, recording: Recording, files: list[Input]) -> Steps[list[Array]]:
    """For each file, all in its channels that is not their own source's. It runs on in silence, so
    that it is long enough at any rate."""
    project = separation.project
    frames = recording.frames
    taken = [mapped_arrays.zeros((frames + 1024, len(file.channels))) for file in files]
    owners = [s for s in project.sources if s.microphones and not s.part_of]
    for span in even_slices(frames, _STRETCH):
        yield Step(span.start / frames)
        recorded = mapped_arrays.read_frames(recording.samples, span.start, span.stop - span.start)
        bleed = np.zeros_like(recorded)
        for source in owners:
            own = source.microphones
            kept = sum(separation.audio[n][span, own] for n in _leaves(project, source.name))
            bleed[:, own] = recorded[:, own] - kept
        for file, whole in zip(files, taken, strict=True):
            mapped_arrays.write_frames(whole[span], bleed[:, file.channels])
    return taken


def _leaves(project: Project, name: str) -> list[int]:
    """A source or its parts, but not those that are merged into its stem."""
    parts = [n for s in project.sources if s.part_of == name for n in _leaves(project, s.name)]
    return parts or [n for n, source in enumerate(project.sources) if source.name == name]

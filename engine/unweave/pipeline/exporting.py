"""Writing stems to the files that a project's `export` asks for."""

import string
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.audio.markers import Markers
from unweave.audio.recording import Recording
from unweave.audio.remix import mix_gain, mix_matrix
from unweave.audio.speakers import Layout, usual_layout
from unweave.audio.tags import Metadata
from unweave.audio.writing.audio_files import Piece
from unweave.audio.writing.export_metadata import export_metadata, with_stem_name
from unweave.audio.writing.file_formats import (
    FORMATS,
    Format,
    check_format,
    format_notes,
    format_of,
    is_own_format,
    with_bit_rate,
)
from unweave.audio.writing.outputs import OutputFile, check_destination, growing, write_outputs
from unweave.audio.writing.video import check_video, new_track, video_format, video_writer
from unweave.errors import UnweaveError
from unweave.pipeline.export_conversion import at_pace, converted
from unweave.pipeline.microphone_export import input_formats, input_outputs
from unweave.pipeline.result import Separation
from unweave.project.values import Project
from unweave.runtime.safe_files import NAME_BYTES, safe_names, shortened
from unweave.runtime.stages import Stage, Stages, nth, unmeasured
from unweave.runtime.steps import Steps

_MIX_TITLES = {"mix": "mix", "video": "mix", "surround": "mix 5.1"}


class _Converted(Stages):
    converting = Stage(3)
    writing = Stage(1)


def export_destinations(
    project: Project,
    recording: Recording,
    folder: Path,
    *,
    overwrite: bool,
    inputs: Sequence[Path] = (),
) -> list[Path]:
    """The files that will be written. Whatever would fail or do harm is refused now."""
    export = project.export
    if export.is_by_input:
        ending = " bleed" * (export.what == "bleed")
        formats = input_formats(project, recording)
        files = [(file.path.stem + ending, form.extension) for file, form in formats]
    else:
        files = _stem_files(project, recording)
    names = safe_names(
        _file_name(project, title, number) for number, (title, _) in enumerate(files, 1)
    )
    paths = [folder / f"{name}.{end}" for name, (_, end) in zip(names, files, strict=True)]
    check_destination(paths, inputs=[*inputs, *project.files()], overwrite=overwrite)
    return paths


def _stem_files(project: Project, recording: Recording) -> list[tuple[str, str]]:
    """The title and the extension of each."""
    export = project.export
    span = _span(project, recording)
    if span.start == span.stop:
        raise UnweaveError("export.time: the stretch is empty, or starts after the recording ends")
    if export.what == "video" and export.time:
        raise UnweaveError("export.time: a video's picture is copied whole, so it cannot be cut")
    form, _ = _checked_format(project, recording)
    extension = _extension(project, recording, form)
    return [(title, extension) for title in _titles(project)]


def unseparated_note(project: Project, recording: Recording) -> str:
    """A warning if the export reaches beyond the stretch that was separated, or else nothing."""
    time = project.settings.time
    if time and project.bleed_source:
        return f"Bleed was taken out only from {time[0]:.1f} to {time[1]:.1f} s."
    if not (time and project.sources):
        return ""
    separated = recording.span(time)
    written = _span(project, recording)
    if separated.start <= written.start and written.stop <= separated.stop:
        return ""
    sources = [project.sources[index] for index in project.taking_part(project.groups()[None])]
    residual = next((source for source in sources if source.is_rest), sources[-1])
    return (
        f"Only the part from {time[0]:.1f} to {time[1]:.1f} s was separated. "
        f"Before and after it, all the sound is in “{residual.name}”."
    )


def export_bit_rates(project: Project, recording: Recording) -> Sequence[int]:
    """The bit rates that the export's format offers, in kbit/s. None if it is lossless."""
    form = _format(project, recording)
    channels, _ = _speakers(project, recording)
    return form.bit_rates(_rate(project, recording), channels) if form.is_lossy else ()


def write_export(
    separation: Separation,
    recording: Recording,
    paths: Sequence[Path],
    *,
    may_replace: Collection[Path] = (),
) -> Steps[list[str]]:
    """Write to the project's `export_destinations`. Returns what the user should be told."""
    export = separation.project.export
    if export.is_by_input:
        preparing = input_outputs(separation, recording, paths)
        outputs, notes = yield from unmeasured(preparing, "Writing")
    else:
        form, notes = _checked_format(separation.project, recording)
        outputs = _outputs(separation, recording, form, paths)
    if export.pace.is_natural and not export.sample_rate:
        return notes + (yield from write_outputs(outputs, may_replace=may_replace))
    for index, output in enumerate(outputs):
        converting = nth(index, len(outputs), converted(output.piece, recording, export))
        outputs[index] = replace(output, piece=(yield from _Converted.converting.run(converting)))
    writing = write_outputs(outputs, may_replace=may_replace)
    return notes + (yield from _Converted.writing.run(writing))


def export_notes(project: Project, recording: Recording) -> list[str]:
    """What the user should know of the files' format."""
    _, notes = _checked_format(project, recording)
    return notes


def can_export_in_stretches(project: Project, recording: Recording) -> bool:
    """Whether a stretch of the files depends on that stretch of the stems alone. A mix needs the
    balance of whole stems, and a format that clips needs their peak."""
    export = project.export
    is_plain = export.what in ("stems", "without") and not export.time
    is_plain &= export.pace.is_natural and not export.sample_rate
    return is_plain and not _format(project, recording).clips


@contextmanager
def exporting_in_stretches(
    project: Project,
    recording: Recording,
    paths: Sequence[Path],
    *,
    may_replace: Collection[Path] = (),
) -> Iterator[Callable[[int, Array], None]]:
    """`write_export` for a project that `can_export_in_stretches`.

    Gives a function that takes the index of a first sample and ``(sources, frames, channels)``
    stems from there on. Each stretch must begin where the last one ended.
    """

    def as_separation(stems: Array) -> Separation:
        return Separation(project, list(stems), recording.sample_rate, method="")

    def write(start: int, stems: Array) -> None:
        clip = recording.clip(slice(start, start + stems.shape[1]))
        append(_pieces(as_separation(stems), clip))

    form, _ = _checked_format(project, recording)
    silence = np.broadcast_to(np.float32(0), (len(project.sources), *recording.samples.shape))
    outputs = _outputs(as_separation(silence), recording, form, paths)
    with growing(outputs, may_replace=may_replace) as append:
        yield write


def _outputs(
    separation: Separation, recording: Recording, form: Format, paths: Sequence[Path]
) -> list[OutputFile]:
    project = separation.project
    pieces = _pieces(separation, recording)
    if project.export.what == "video":
        writer = partial(video_writer, project.audio, recording, form)
        track = new_track(recording)
        return [
            OutputFile(paths[0], pieces[0], form, lambda to, of: writer(to, of.channels), track)
        ]
    rate = _rate(project, recording)
    return [
        OutputFile.of_audio(path, piece, rate, form, _meta(project, recording, form, title, piece))
        for path, piece, title in zip(paths, pieces, _titles(project), strict=True)
    ]


def _span(project: Project, recording: Recording) -> slice:
    return recording.span(project.export.time or (0, recording.duration))


def _rate(project: Project, recording: Recording) -> int:
    return project.export.sample_rate or recording.sample_rate


def _chosen(project: Project) -> list[str]:
    names = project.stem_names()
    for name in project.export.stems:
        if name not in names:
            raise UnweaveError(
                f"export.stems: no stem is called {name!r}; there are {', '.join(names)}"
            )
    return [name for name in names if name in (project.export.stems or names)]


def _chosen_sources(project: Project) -> list[int]:
    return [index for name in _chosen(project) for index in project.stems().get(name, ())]


def _titles(project: Project) -> list[str]:
    what = project.export.what
    if what in _MIX_TITLES:
        return [_MIX_TITLES[what]]
    if what == "dry":
        sources = [project.sources[index].name for index in _chosen_sources(project)]
        return [f"{name} {part}" for name in sources for part in ("dry", "response")]
    return [name if what == "stems" else f"without {name}" for name in _chosen(project)]


def _practice_name(project: Project) -> str:
    """Such as ``(Verse 1, 75 %, key -2)``, or nothing for the recording as it is."""
    export, pace = project.export, project.export.pace
    words = [loop.name for loop in project.loops if loop.time == export.time]
    words += [f"{100 * pace.speed:g} %"] * (pace.speed != 1)
    words += [f"key {pace.semitones:+g}"] * bool(pace.semitones)
    return f"({', '.join(words)})" if words else ""


def _file_name(project: Project, stem: str, number: int) -> str:
    """A file's name. Where it is too long, all else is cut before the stem's name and number."""
    values = {
        "stem": stem,
        "recording": project.audio.stem,
        "number": str(number),
        "practice": _practice_name(project),
    }
    parts: list[tuple[str, str | None]] = []
    for literal, field, _, _ in string.Formatter().parse(project.export.template):
        parts += [(literal, None), (values.get(field or "", ""), field)]
    texts = [shortened(text, NAME_BYTES) for text, _ in parts]
    yielding = [index for index, (_, field) in enumerate(parts) if field not in ("stem", "number")]
    while len("".join(texts).encode()) > NAME_BYTES and any(texts[index] for index in yielding):
        longest = max(yielding, key=lambda index: len(texts[index].encode()))
        texts[longest] = texts[longest][:-1]
    return "".join(texts)


def _speakers(project: Project, recording: Recording) -> tuple[int, Layout]:
    """The channels of the files, and their layout. A video keeps its own, unless a stem has been
    given a new pan."""
    what = project.export.what
    repanned = any(source.mix.pan is not None for source in project.sources)
    if what == "mix" or (what == "video" and repanned):
        return 2, ()
    return (6, usual_layout(6)) if what == "surround" else (recording.channels, recording.layout)


def _format(project: Project, recording: Recording) -> Format:
    export = project.export
    if export.what == "video":
        return video_format(project.audio, recording)
    return format_of(recording) if export.format == "source" else FORMATS[export.format]


def _checked_format(project: Project, recording: Recording) -> tuple[Format, list[str]]:
    """The format of the files with its bit rate, and what the user should know of it."""
    export = project.export
    sample_rate = _rate(project, recording)
    channels, layout = _speakers(project, recording)
    form = with_bit_rate(_format(project, recording), export.bit_rate, sample_rate, channels)
    notes = format_notes(form, sample_rate, channels, layout)
    if export.what == "video":
        return form, notes + check_video(project.audio, recording, form, channels)
    check_format(form, sample_rate, channels)
    if export.format == "source" and not is_own_format(form, recording):
        notes.append(f"The nearest to the format of {project.audio.name} is {form.title}.")
    return form, notes + _carried(project, recording, form)[1]


def _extension(project: Project, recording: Recording, form: Format) -> str:
    """The files' extension. B-format is WAV inside, but ambisonic players go by the name."""
    is_like_source = project.export.format == "source" and project.audio.suffix.lower() == ".amb"
    if (
        is_like_source
        and form.extension == "wav"
        and _carried(project, recording, form)[0].is_b_format
    ):
        return "amb"
    return form.extension


def _carried(project: Project, recording: Recording, form: Format) -> tuple[Metadata, list[str]]:
    what = project.export.what
    same_channels = what in ("stems", "without") or (what == "mix" and recording.channels == 2)
    span, rate = _span(project, recording), _rate(project, recording)
    meta, notes = export_metadata(
        recording, form, span, same_channels=same_channels, sample_rate=rate
    )
    return at_pace(meta, project.export.pace), notes


def _meta(
    project: Project, recording: Recording, form: Format, title: str, piece: Piece
) -> Metadata:
    meta = with_stem_name(_carried(project, recording, form)[0], title)
    if project.export.what == "dry" and title.endswith(" response"):  # it has a time of its own
        meta = replace(meta, markers=Markers())
    channels, layout = _speakers(project, recording)
    return replace(meta, layout=layout) if piece.channels == channels else meta


def _pieces(separation: Separation, recording: Recording) -> list[Piece]:
    project = separation.project
    what = project.export.what
    span = _span(project, recording)
    if what == "dry":
        return _dry(separation, span)
    stems = project.stems()
    leaves = [index for members in stems.values() for index in members]
    if what in _MIX_TITLES:
        return [_mix(separation, recording, leaves, span)]
    silence = [(recording.samples[span], np.zeros((recording.channels,) * 2, np.float32))]

    def piece(name: str) -> Piece:
        if what == "stems" and name not in stems:
            assert separation.removed is not None
            return Piece([(separation.removed[span], None)])
        group = [index for index in leaves if (index in stems.get(name, ())) == (what == "stems")]
        return Piece([(separation.audio[index][span], None) for index in group] or silence)

    return [piece(name) for name in _chosen(project)]


def _mix(separation: Separation, recording: Recording, leaves: Sequence[int], span: slice) -> Piece:
    project = separation.project
    channels, _ = _speakers(project, recording)
    terms = []
    for index in leaves:
        source = project.sources[index]
        if project.export.what == "video" and channels == recording.channels != 2:
            matrix = mix_gain(source, project.sources) * np.eye(channels, dtype=np.float32)
        else:
            matrix = mix_matrix(
                source,
                project.sources,
                recording.channels,
                separation.balance(index),
                layout=recording.layout,
                surround=project.export.what == "surround",
            )
        terms.append((separation.audio[index][span], matrix))
    return Piece(terms)


def _dry(separation: Separation, span: slice) -> list[Piece]:
    project = separation.project
    pieces = []
    for index in _chosen_sources(project):
        if index not in separation.dry:
            raise UnweaveError(
                "Dry sources and impulse responses come only from the method `convolutive`."
            )
        dry = separation.dry[index]
        pieces += [Piece([(dry.samples[span], None)]), Piece([(dry.response, None)])]
    return pieces

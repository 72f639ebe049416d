"""Stems to a folder: a checked destination, and no half-written file."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.audio.tags import Label
from unweave.audio.writing.audio_files import Append, Piece, audio_writer
from unweave.audio.writing.file_formats import Format
from unweave.errors import UnweaveError, reason
from unweave.runtime.safe_files import check_writable, replacing, start_flushing
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import parallel_map

_FULL_SCALE = 0.9999


@dataclass(frozen=True, eq=False)
class OutputFile:
    """One file to be written."""

    path: Path
    piece: Piece
    writer: Callable[[Path, Piece], AbstractContextManager[Append]]
    """Opens a file for the piece, under another name than ``path``."""

    @classmethod
    def of_audio(
        cls, path: Path, piece: Piece, sample_rate: int, form: Format, label: Label | None = None
    ) -> "OutputFile":
        return cls(path, piece, partial(audio_writer, sample_rate, form, label or Label()))


def check_destination(paths: Iterable[Path], *, inputs: Sequence[Path], overwrite: bool) -> None:
    """Make the folder, and refuse now whatever would fail or do harm after the fit."""
    for path in paths:
        try:
            check_writable(path.parent)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else reason(error)
            raise UnweaveError(f"{path.parent}: cannot write to this folder: {cause}") from None
        if not path.exists():
            continue
        if path.is_dir():
            raise UnweaveError(f"{path}: a folder has this name")
        if any(os.path.exists(used) and path.samefile(used) for used in inputs):
            raise UnweaveError(f"{path}: a stem would replace the input; choose another folder")
        if not overwrite:
            raise UnweaveError(f"{path}: the file exists; use --overwrite to replace it")


def write_outputs(outputs: Sequence[OutputFile], *, clips: bool) -> Steps[list[str]]:
    """Write them all, and only then give them their names. If their format ``clips``, they share
    one gain that prevents it. Returns notes for the user."""
    peak = 0.0
    for output in outputs if clips else ():
        for span in output.piece.stretches():
            peak = max(peak, float(np.abs(output.piece.read(span)).max()))
            yield Step(0, "Measuring the level")
    gain = _FULL_SCALE / peak if peak > 1 else 1.0
    with _opened(outputs) as appends:
        streams = [(output.piece, append) for output, append in zip(outputs, appends, strict=True)]
        count = max(len(output.piece.stretches()) for output in outputs)
        for number in range(count):
            parallel_map(partial(_write_stretch, number, gain), streams)
            yield Step((number + 1) / count, "Writing")
    if gain == 1:
        return []
    return [f"All stems were lowered by {-20 * np.log10(gain):.2f} dB, or they would have clipped."]


@contextmanager
def growing(outputs: Sequence[OutputFile]) -> Iterator[Callable[[Sequence[Piece]], None]]:
    """Gives a function that appends a piece to each file, for sounds that are still being made.

    The outputs' own pieces give only their shapes. If the context ends well, the files get their
    names. The writers live in a generator, so that they cannot take the caller's errors for theirs.
    """

    def write() -> Generator[None, Sequence[Piece] | None, None]:
        with _opened(outputs) as appends:
            while pieces := (yield):
                parallel_map(_write_piece, list(zip(pieces, appends, strict=True)))
                del pieces  # or their memory would be held until the next ones have been made

    with closing(write()) as writing:
        next(writing)
        yield writing.send
        next(writing, None)


@contextmanager
def _opened(outputs: Sequence[OutputFile]) -> Iterator[list[Append]]:
    """All are written and closed before any gets its name."""
    with ExitStack() as renames:
        temporary = [renames.enter_context(replacing(output.path)) for output in outputs]
        with ExitStack() as writers:
            yield [
                partial(_append, writers.enter_context(output.writer(name, output.piece)), name)
                for output, name in zip(outputs, temporary, strict=True)
            ]


def _append(append: Append, path: Path, samples: Array) -> None:
    append(samples)
    start_flushing(path)


def _write_stretch(number: int, gain: float, stream: tuple[Piece, Append]) -> None:
    piece, append = stream
    for span in piece.stretches()[number : number + 1]:
        samples = piece.read(span)
        append(samples if gain == 1 else samples * np.float32(gain))


def _write_piece(stream: tuple[Piece, Append]) -> None:
    piece, append = stream
    for span in piece.stretches():
        append(piece.read(span))

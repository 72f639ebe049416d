"""Stems to a folder: a checked destination, and no half-written file."""

import os
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.audio.tags import Metadata
from unweave.audio.writing.audio_files import Append, Piece, audio_writer
from unweave.audio.writing.dither import quantised
from unweave.audio.writing.file_formats import Format
from unweave.audio.writing.write_checks import check_complete, decoded_peak
from unweave.errors import UnweaveError, reason
from unweave.runtime.part_files import check_writable, start_flushing, writing_parts
from unweave.runtime.stages import Stage, Stages, nth
from unweave.runtime.steps import Step, Steps, run_to_end
from unweave.runtime.threads import parallel_map

_FULL_SCALE = 0.9999
_LEAST_OVER = 1.0001


@dataclass(frozen=True, eq=False)
class OutputFile:
    """One file to be written."""

    path: Path
    piece: Piece
    form: Format
    writer: Callable[[Path, Piece], AbstractContextManager[Append]]
    """A function that opens a file for the piece, under another name than ``path``."""
    track: int = 0
    """Which of the file's audio tracks the piece becomes, counted from zero."""

    @classmethod
    def of_audio(
        cls, path: Path, piece: Piece, sample_rate: int, form: Format, meta: Metadata | None = None
    ) -> "OutputFile":
        return cls(path, piece, form, partial(audio_writer, sample_rate, form, meta or Metadata()))

    def read_back(self, part: Path) -> Steps[float]:
        """Raise `OSError` unless what was written can be read. Returns a compressed file's peak."""
        if self.form.libsndfile_names:
            return check_complete(part, self.piece.frames)
        return decoded_peak(part, self.track)


class _Writing(Stages):
    encoding = Stage(4, "Writing")
    checking = Stage(1, "Checking the files")


def check_destination(paths: Iterable[Path], *, inputs: Sequence[Path], overwrite: bool) -> None:
    """Make the folder, and refuse now whatever would fail or do harm after the fit."""
    for path in paths:
        try:
            check_writable(path.parent)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else reason(error)
            raise UnweaveError(f"{path.parent}: cannot write to this folder: {cause}") from None
        if not os.path.lexists(path):
            continue
        if path.is_dir():
            raise UnweaveError(f"{path}: a folder has this name")
        if path.exists() and any(os.path.exists(used) and path.samefile(used) for used in inputs):
            raise UnweaveError(f"{path}: a stem would replace the input; choose another folder")
        if not overwrite:
            raise UnweaveError(f"{path}: the file exists; use --overwrite to replace it")


def write_outputs(
    outputs: Sequence[OutputFile], *, may_replace: Collection[Path] = ()
) -> Steps[list[str]]:
    """Write and check all outputs, and only then give them their names. If their format clips, they
    share one gain that prevents it. Returns notes for the user."""
    peak = 0.0
    for output in (output for output in outputs if output.form.clips):
        for span in output.piece.stretches():
            peak = max(peak, float(np.abs(output.piece.read(span)).max()))
            yield Step(0, "Measuring the level")
    gain = _FULL_SCALE / peak if peak > 1 else 1.0
    with writing_parts([output.path for output in outputs], may_replace=may_replace) as parts:
        with _opened(outputs, parts) as appends:
            streams = list(zip((output.piece for output in outputs), appends, strict=True))
            count = max(len(output.piece.stretches()) for output in outputs)
            for number in range(count):
                parallel_map(partial(_write_stretch, number, gain), streams)
                yield _Writing.encoding.step((number + 1) / count)
        notes = yield from _Writing.checking.run(_checked(outputs, parts))
    lowered = (
        f"All stems were lowered by {-20 * np.log10(gain):.2f} dB, or they would have clipped."
    )
    return [lowered] * (gain != 1) + notes


@contextmanager
def growing(
    outputs: Sequence[OutputFile], *, may_replace: Collection[Path] = ()
) -> Iterator[Callable[[Sequence[Piece]], None]]:
    """Yield a function that appends a piece to each file, for sounds that are still being made.

    The outputs' own pieces give only their shapes. If the context ends well, the files get their
    names. The writers live in a generator, so that they cannot take the caller's errors for theirs.
    """

    def write() -> Generator[None, Sequence[Piece] | None, None]:
        with writing_parts([output.path for output in outputs], may_replace=may_replace) as parts:
            with _opened(outputs, parts) as appends:
                while pieces := (yield):
                    parallel_map(_write_piece, list(zip(pieces, appends, strict=True)))
                    del pieces  # or their memory would be held until the next ones have been made
            run_to_end(_checked(outputs, parts))

    with closing(write()) as writing:
        next(writing)
        yield writing.send
        next(writing, None)


@contextmanager
def _opened(outputs: Sequence[OutputFile], parts: Sequence[Path]) -> Iterator[list[Append]]:
    """Open the outputs, and give for each a function that appends samples to its part."""
    with ExitStack() as writers:
        yield [
            partial(
                _append,
                writers.enter_context(output.writer(part, output.piece)),
                part,
                output.form.bits if output.form.clips else 0,
                np.random.default_rng(seed),  # so that the files' dither does not add up in phase
            )
            for seed, (output, part) in enumerate(zip(outputs, parts, strict=True))
        ]


def _append(
    append: Append, path: Path, bits: int, random: np.random.Generator, samples: Array
) -> None:
    append(quantised(samples, bits, random) if bits else samples)
    start_flushing(path)


def _checked(outputs: Sequence[OutputFile], parts: Sequence[Path]) -> Steps[list[str]]:
    """Read every part back. Returns a warning for each that its codec takes over full scale."""
    notes = []
    for index, (output, part) in enumerate(zip(outputs, parts, strict=True)):
        peak = yield from nth(index, len(outputs), output.read_back(part))
        if peak > _LEAST_OVER:
            notes.append(
                f"{output.path.name} decodes with peaks of {20 * np.log10(peak):+.2f} dBFS, which "
                "some players clip; a lossless format does not."
            )
    return notes


def _write_stretch(number: int, gain: float, stream: tuple[Piece, Append]) -> None:
    piece, append = stream
    for span in piece.stretches()[number : number + 1]:
        samples = piece.read(span)
        append(samples if gain == 1 else samples * np.float32(gain))


def _write_piece(stream: tuple[Piece, Append]) -> None:
    piece, append = stream
    for span in piece.stretches():
        append(piece.read(span))

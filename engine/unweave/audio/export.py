"""Stems to a folder: a checked destination, and no half-written file."""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.audio.encode import Format, Piece, writer
from unweave.errors import UnweaveError, reason
from unweave.files import replacing
from unweave.parallel import spread
from unweave.steps import Step, Steps

_FULL_SCALE = 0.9999


def check_destination(paths: Iterable[Path], *, inputs: Sequence[Path], overwrite: bool) -> None:
    """Make the folder, and refuse now whatever would fail or do harm after the fit."""
    for path in paths:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path.parent).close()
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


def write_files(
    files: Mapping[Path, tuple[Piece, Mapping[str, str]]], sample_rate: int, form: Format
) -> Steps[list[str]]:
    """Write every piece with its tags, then give them all their names. Returns notes for
    the user."""
    peak = 0.0
    for piece, _ in files.values() if form.clips else ():
        for span in piece.stretches():
            peak = max(peak, float(np.abs(piece.read(span)).max()))
            yield Step(0, "Measuring the level")
    gain = _FULL_SCALE / peak if peak > 1 else 1.0
    with ExitStack() as renames:
        temporary = {path: renames.enter_context(replacing(path)) for path in files}
        with ExitStack() as writers:
            streams = [
                (
                    piece,
                    writers.enter_context(writer(temporary[path], piece, sample_rate, form, tags)),
                )
                for path, (piece, tags) in files.items()
            ]

            def write(number: int, stream: tuple[Piece, Callable[[Array], None]]) -> None:
                for span in stream[0].stretches()[number : number + 1]:
                    stream[1](stream[0].read(span) * np.float32(gain))

            count = max(len(piece.stretches()) for piece, _ in streams)
            for number in range(count):
                spread(partial(write, number), streams)
                yield Step((number + 1) / count, "Writing")
    if gain == 1:
        return []
    return [f"All stems were lowered by {-20 * np.log10(gain):.2f} dB, or they would have clipped."]

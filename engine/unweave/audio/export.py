"""Stems to a folder: safe names, a checked destination, and no half-written file."""

import os
import re
import tempfile
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.audio.encode import Format, encode
from unweave.errors import UnweaveError, reason
from unweave.files import replacing
from unweave.steps import Step, Steps

_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]')
_DEVICES = re.compile(r"(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]) *(\.|$)", re.IGNORECASE)
_NAME_BYTES = 200
_FULL_SCALE = 0.9999


def safe_names(names: Iterable[str]) -> list[str]:
    """A file name for each name: valid on every system, and distinct even where case is ignored."""
    taken: set[str] = set()
    result = []
    for name in names:
        base = _FORBIDDEN.sub("_", unicodedata.normalize("NFC", name))
        base = base.encode()[:_NAME_BYTES].decode(errors="ignore").strip(" .") or "stem"
        base = f"_{base}" if _DEVICES.match(base) else base
        candidate, number = base, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{base} ({number})"
        taken.add(candidate.casefold())
        result.append(candidate)
    return result


def stem_paths(folder: Path, names: Sequence[str], form: Format) -> dict[str, Path]:
    files = (folder / f"{name}.{form.extension}" for name in safe_names(names))
    return dict(zip(names, files, strict=True))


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


def write_stems(files: Mapping[Path, Array], sample_rate: int, form: Format) -> Steps[list[str]]:
    """Write every file, then give them their names. Returns what the user should be told."""
    peak = max(max(float(stem.max()), -float(stem.min())) for stem in files.values())
    gain = _FULL_SCALE / peak if form.clips and peak > 1 else 1.0
    with ExitStack() as renames:
        for index, (path, stem) in enumerate(files.items()):
            encode(renames.enter_context(replacing(path)), stem, sample_rate, form, gain)
            yield Step((index + 1) / len(files), "Writing stems")
    if gain == 1:
        return []
    return [f"All stems were lowered by {-20 * np.log10(gain):.2f} dB, or they would have clipped."]

"""Stems kept on disk, so that a project opens with them and needs no new fit."""

import hashlib
import json
import os
import shutil
from contextlib import suppress
from itertools import pairwise
from math import prod
from pathlib import Path

import numpy as np

from unweave.arrays import even_slices
from unweave.audio.fingerprints import sound_digest
from unweave.audio.recording import Recording
from unweave.pipeline.result import DrySource, Separation
from unweave.project import schema
from unweave.project.values import Project
from unweave.runtime import mapped_arrays
from unweave.runtime.app_folders import cache_folder
from unweave.runtime.safe_files import replacing
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import file_key

MOST_BYTES = 8 * 2**30
_FORMAT = 1
_IMPORTED_FORMAT = 2
"""Under format 1, imported stems were not matched to the recording."""


def keep_stems(separation: Separation, recording: Recording) -> Steps[None]:
    """Write stems to the cache, making room by dropping what was used longest ago. A cache that
    cannot be written is no loss.

    A file is float32 arrays end to end, then JSON that describes them, then that JSON's length.
    """
    path = _path(separation.project, recording)
    arrays = list(separation.audio)
    for dry in separation.dry.values():
        arrays += [dry.samples, dry.response]
    size = sum(array.nbytes for array in arrays)
    contents = {
        "method": separation.method,
        "shapes": [array.shape for array in arrays],
        "dry": list(separation.dry),
        "spreads": [(index, spread.tolist()) for index, spread in separation.spreads.items()],
    }
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        if size > MOST_BYTES or not _make_room(path.parent, size):
            return
        with replacing(path) as temporary, temporary.open("wb") as file:
            for index, array in enumerate(arrays):
                for span in even_slices(len(array), 1 << 20):
                    file.write(np.ascontiguousarray(array[span], np.float32).data)
                    yield Step(index / len(arrays), "Keeping the stems")
            text = json.dumps(contents).encode()
            text += b" " * (-len(text) % 4)
            file.write(text + len(text).to_bytes(4, "little"))


def recall_stems(project: Project, recording: Recording) -> Separation | None:
    """The stems that were kept for this project, mapped from their file, if it is there."""
    path = _path(project, recording)
    try:
        with path.open("rb") as file:
            words = mapped_arrays.mapped(file)
        os.utime(path)
        text_words = int(words[-1:].view("<u4")[0]) // 4
        contents = json.loads(words[-1 - text_words : -1].tobytes())
        edges = np.cumsum([0, *map(prod, contents["shapes"])])
        arrays = [
            words[start:stop].reshape(shape)
            for (start, stop), shape in zip(pairwise(edges), contents["shapes"], strict=True)
        ]
        count = len(project.sources)
        dry = map(DrySource, arrays[count::2], arrays[count + 1 :: 2])
        return Separation(
            project=project,
            audio=arrays[:count],
            sample_rate=recording.sample_rate,
            method=contents["method"],
            spreads={index: np.array(spread) for index, spread in contents["spreads"]},
            dry=dict(zip(contents["dry"], dry, strict=True)),
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _path(project: Project, recording: Recording) -> Path:
    """Named for all that decides the stems, and not for where the recording is."""
    key = (
        _IMPORTED_FORMAT if any(source.is_imported for source in project.sources) else _FORMAT,
        sound_digest(recording),
        schema.to_data(project.as_fitted().applied_to(Path())),
        [source.isolation for source in project.sources],
        [file_key(path) for path in project.files()[1:]],
    )
    return cache_folder("stems") / f"{hashlib.sha256(ascii(key).encode()).hexdigest()[:32]}.stems"


def _make_room(folder: Path, size: int) -> bool:
    """Whether there is room for this many bytes now, and as much again on the disk."""
    files = sorted(folder.iterdir(), key=lambda path: path.stat().st_mtime)
    held = sum(path.stat().st_size for path in files)
    while files and held + size > MOST_BYTES:
        held -= files[0].stat().st_size
        files.pop(0).unlink()
    return shutil.disk_usage(folder).free > 2 * size

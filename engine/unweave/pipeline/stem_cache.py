"""Stems kept on disk, so that a project opens with them and needs no new fit."""

import hashlib
import json
import zlib
from contextlib import suppress
from itertools import pairwise
from math import prod
from pathlib import Path
from typing import get_args
from weakref import WeakKeyDictionary

import numpy as np
from msgspec.structs import replace

from unweave.arrays import even_slices
from unweave.audio.reading.parts import Check
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.networks.sessions import Name, network_file
from unweave.pipeline.microphone_stems import cleaned_behind, microphone_stems
from unweave.pipeline.result import DrySource, Separation
from unweave.project import schema
from unweave.project.bundle import with_models_as_files
from unweave.project.values import Project
from unweave.runtime import mapped_arrays
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.disk_cache import CHECKSUM_BYTES, DiskCache
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import file_key
from unweave.separator.cards import card_of, model_digest, separator_file

MOST_BYTES = 8 * 2**30
_FORMAT = 3
_checksums: WeakKeyDictionary[Recording, int] = WeakKeyDictionary()


def keep_stems(separation: Separation, recording: Recording) -> Steps[None]:
    """Write stems to the cache, making room by dropping what was used longest ago. A cache that
    cannot be written is no loss.

    A file is float32 arrays end to end, then JSON that describes them, then that JSON's length.
    """
    name = _name(separation.project, recording)
    cleaned = cleaned_behind(separation.audio)
    arrays = list(separation.audio) if cleaned is None else [cleaned]
    for dry in separation.dry.values():
        arrays += [dry.samples, dry.response]
    size = sum(array.nbytes for array in arrays)
    contents = {
        "method": separation.method,
        "separator": _separator_version(separation.project),
        "shapes": [array.shape for array in arrays],
        "turns": list(separation.turns.items()),
        "leaks": [(index, leaks.tolist()) for index, leaks in separation.leaks.items()],
        "dry": list(separation.dry),
        "spreads": [(index, spread.tolist()) for index, spread in separation.spreads.items()],
    }
    with (
        suppress(OSError, UnweaveError),
        _cache().writing(name, size) as path,
        path.open("wb") as file,
    ):
        for index, array in enumerate(arrays):
            for span in even_slices(len(array), 1 << 20):
                file.write(np.ascontiguousarray(array[span], np.float32).data)
                yield Step(index / len(arrays), "Keeping the stems")
        text = json.dumps(contents).encode()
        text += b" " * (-len(text) % 4)
        file.write(text + len(text).to_bytes(4, "little"))


def recall_stems(
    project: Project, recording: Recording, check: Check = lambda: None
) -> Separation | None:
    """The stems that were kept for this project, mapped from their file, if that is intact."""
    try:
        with _cache().used(_name(project, recording), check).open("rb") as file:
            words = mapped_arrays.mapped(file)[: -CHECKSUM_BYTES // 4]
        text_words = int(words[-1:].view("<u4")[0]) // 4
        contents = json.loads(words[-1 - text_words : -1].tobytes())
        if _separator_version(project) not in (None, contents.get("separator")):
            return None
        edges = np.cumsum([0, *map(prod, contents["shapes"])])
        arrays = [
            words[start:stop].reshape(shape)
            for (start, stop), shape in zip(pairwise(edges), contents["shapes"], strict=True)
        ]
        count = len(project.sources)
        if len(arrays) < count:
            arrays = microphone_stems(project, arrays[0], recording.samples)
        dry = map(DrySource, arrays[count::2], arrays[count + 1 :: 2])
        return Separation(
            project=project,
            audio=arrays[:count],
            sample_rate=recording.sample_rate,
            method=contents["method"],
            spreads={index: np.array(spread) for index, spread in contents["spreads"]},
            turns={index: list(map(tuple, own)) for index, own in contents.get("turns", ())},
            leaks={index: np.array(leaks) for index, leaks in contents.get("leaks", ())},
            dry=dict(zip(contents["dry"], dry, strict=True)),
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _cache() -> DiskCache:
    return DiskCache("stems", MOST_BYTES)


def _separator_version(project: Project) -> str | None:
    """A key that differs for another model of the same name. None if the model has gone, so that
    its stems still open."""
    with suppress(UnweaveError):
        files = map(separator_file, project.settings.guesses)
        return "".join(model_digest(f) + ascii(schema.to_data(card_of(f))) for f in files) or None
    return None


def _name(project: Project, recording: Recording) -> str:
    """A file name from all that decides the stems, but not from where a recording or model is."""
    if project.settings.guesses:
        first, *further = (Path(model).name for model in project.settings.guesses)
        settings = replace(project.settings, first_guess=first, further_guesses=tuple(further))
        project = replace(project, settings=settings)
    fitted = project.as_fitted()
    key = (
        _FORMAT,
        _resources_digest(),
        (recording.sample_rate, recording.samples.shape, _checksum_of(recording)),
        schema.to_data(fitted.applied_to(Path())),
        schema.to_data([project.kind_of(source) for source in project.sources]),
        [source.finish for source in project.sources],
        [file_key(path) for path in with_models_as_files(replace(fitted, beside=())).files()[1:]],
    )
    return f"{hashlib.sha256(ascii(key).encode()).hexdigest()[:32]}.stems"


def _resources_digest() -> str:
    """A digest of the weights of our own networks, and of the shipped models."""
    networks = [network_file(name) for name in get_args(Name)]
    digest = hashlib.sha256()
    for path in [*networks, *sorted(shipped_path("models").glob("*.*"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _checksum_of(recording: Recording) -> int:
    """The CRC-32 of every sample, as an edit may be too small for a fingerprint to show."""
    if recording not in _checksums:
        crc = 0
        for span in even_slices(recording.frames, 1 << 20):
            frames = mapped_arrays.read_frames(
                recording.samples, span.start, span.stop - span.start
            )
            crc = zlib.crc32(np.ascontiguousarray(frames).data, crc)
        _checksums[recording] = crc
    return _checksums[recording]

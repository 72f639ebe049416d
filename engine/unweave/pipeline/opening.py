"""A project's recording, checked against the one that the project was made for."""

import dataclasses
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from unweave.audio.decode import decode, decode_with_libsndfile, sounds_in
from unweave.audio.fingerprints import matches, sound_digest
from unweave.audio.lining_up import Clock
from unweave.audio.reading.links import Link
from unweave.audio.reading.parts import Check
from unweave.audio.recording import MAX_CHANNELS, Recording
from unweave.audio.several_files import check_channels, joined, line_up
from unweave.errors import UnweaveError
from unweave.project.file import PROJECT_SUFFIX, is_project, load
from unweave.project.values import Beside, Project


@dataclass(frozen=True, eq=False)
class Opened:
    project: Project
    """The given project, unless it had to be told how its file was read when it was made."""
    recording: Recording
    notes: list[str]
    """What the user should be told."""


def open_recording(project: Project, check: Check = lambda: None) -> Opened:
    recording = decode(project.audio, check, track=project.track, timestamps=project.timestamps)
    if project.beside:
        project, recording = _with_the_files_beside(project, recording, check)
    notes = list(recording.notes)
    if project.fingerprint is None or matches(project.fingerprint, recording):
        return Opened(project, recording, notes)
    if not project.beside and (earlier := _as_first_release_read_it(project, recording, check)):
        return earlier
    changed = "has changed since the project was saved; guides may be out of place."
    return Opened(project, recording, [*notes, f"{project.audio.name} {changed}"])


def project_of(paths: Sequence[Path]) -> Project:
    """A project with no sources, whose recording is these files side by side."""
    for path in paths:
        if is_project(path):
            raise UnweaveError(f"{path}: a project cannot be one of several microphones' files")
    first, *others = dict.fromkeys(path.absolute() for path in paths)
    if len(others) >= MAX_CHANNELS:
        raise UnweaveError(f"{len(paths)} files are too many; at most {MAX_CHANNELS} channels open")
    return Project(audio=first, sources=(), beside=tuple(map(Beside, others)))


def _with_the_files_beside(
    project: Project, first: Recording, check: Check
) -> tuple[Project, Recording]:
    """The project then says where each file lies, so that its guides stay in place."""
    paths, sounds = [project.audio], [first]
    given: list[Clock | None] = [Clock()]
    for file in project.beside:
        paths.append(file.audio)
        sounds.append(decode(file.audio, check, timestamps=project.timestamps))
        check_channels(sounds)
        given.append(None if file.start_s is None else _clock_of(file))
    clocks, notes = line_up(paths, sounds, given, check)
    beside = tuple(
        Beside(path, round(float(clock.start_s), 7), round(1e6 * float(clock.drift), 4) or None)
        for path, clock in zip(paths[1:], clocks[1:], strict=True)
    )
    whole = joined(paths, sounds, [Clock(), *map(_clock_of, beside)], check)
    return replace(project, beside=beside), dataclasses.replace(whole, notes=(*whole.notes, *notes))


def _clock_of(file: Beside) -> Clock:
    return Clock(file.start_s or 0.0, (file.drift_ppm or 0.0) / 1e6)


def inputs_in(path: Path) -> list[Path]:
    """List a file itself, or a folder's projects and the recordings that none of them is about."""
    if not os.path.isdir(path):
        return [path]
    projects = sorted(file for file in path.glob(f"*{PROJECT_SUFFIX}") if file.name[0] != ".")
    used: set[Path] = set()
    for project in projects:
        with suppress(UnweaveError):  # it is reported when its turn comes
            used.update(file.resolve() for file in load(project).files())
    try:
        return projects + [sound for sound in sounds_in(path) if sound.resolve() not in used]
    except UnweaveError:
        if not projects:
            raise
        return projects


def _as_first_release_read_it(
    project: Project, recording: Recording, check: Check
) -> Opened | None:
    """Read a file as release 0.1 did: its first link and first track alone, with no timestamps, and
    its channels as they were stored. A project whose fingerprint is of that sound keeps its guides
    where they were."""
    saved = project.fingerprint or ""
    origin = recording.origin
    if " " in saved or not (recording.notes or recording.layout):
        return None
    if origin.container != "mp3" and (
        plain := decode_with_libsndfile(project.audio, Link(), check)
    ):
        if sound_digest(plain) != saved:
            return None
        if recording.layout and any(source.position for source in project.sources):
            project = _with_the_same_pair(project, plain, recording)
        return Opened(project, recording, list(recording.notes))
    earlier = replace(project, track=1 if len(origin.tracks) > 1 else None, timestamps=False)
    try:
        as_then = decode(project.audio, check, track=earlier.track, timestamps=False)
    except UnweaveError:
        return None
    if sound_digest(as_then) != saved:
        return None
    note = (
        f"{project.audio.name} was read as when the project was made, from its first audio track "
        "and without its timestamps, so that the guides stay in place."
    )
    return Opened(earlier, as_then, [*as_then.notes, note])


def _with_the_same_pair(project: Project, as_stored: Recording, recording: Recording) -> Project:
    """Keep positions referring to the two channels that they were placed between."""
    pair = project.settings.pair_indices
    if max(pair) >= as_stored.channels or as_stored.samples.shape != recording.samples.shape:
        return project
    then = as_stored.excerpt(10).samples[:, pair, None]
    now = recording.excerpt(10).samples[:, None]
    left, right = (1 + np.abs(then - now).sum(axis=0).argmin(axis=1)).tolist()
    if left == right:
        return project
    return replace(project, settings=replace(project.settings, pair=(left, right)))

"""The calls that programs use."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

from msgspec.structs import replace

from unweave.arrays import Array
from unweave.errors import UnweaveWarning
from unweave.project.file import checked
from unweave.project.values import Project


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    stems: dict[str, Array]
    """By name: float32 ``(frames, channels)``. They add up to the recording."""
    sample_rate: int
    method: str
    """What was done, in words."""


def with_settings(project: Project, **settings: object) -> Project:
    """A checked copy, with those of the settings that are not None."""
    project = checked(project)
    given = {key: value for key, value in settings.items() if value is not None}
    return checked(replace(project, settings=replace(project.settings, **given)))


def separate(
    project: Project,
    *,
    method: str | None = None,
    iterations: int | None = None,
    seed: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Result:
    """Separate a project's recording. The options replace the project's own settings.

    ``progress`` is called often with a share from 0 to 1; an error that it raises stops the work.
    Bad input raises `UnweaveError`, and a guide that could not be followed gives `UnweaveWarning`.
    """
    from unweave.opening import open_recording
    from unweave.separation import run
    from unweave.steps import finish

    project = with_settings(project, method=method, iterations=iterations, seed=seed)
    report = (lambda step: progress(step.progress)) if progress else None
    recording, notes = open_recording(project)
    separation = finish(run(project, recording), report)
    for note in (*notes, *separation.notes):
        warnings.warn(note, UnweaveWarning, stacklevel=2)
    return Result(
        stems=separation.stems(), sample_rate=separation.sample_rate, method=separation.method
    )

"""The calls that programs use."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.errors import UnweaveWarning
from unweave.project.file import checked, from_keys
from unweave.project.removals import Removal
from unweave.project.values import Project, Source
from unweave.runtime.steps import Step, run_to_end

if TYPE_CHECKING:
    from unweave.metrics import Scores


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The stems of a separation."""

    stems: dict[str, Array]
    """The float32 ``(frames, channels)`` stems by name. They add up to the recording."""
    sample_rate: int
    """The recording's rate, in hertz."""
    method: str
    """What was done, in words."""
    learned: dict[str, dict[str, Array]] = field(default_factory=dict)
    """The matrices of the first fit in the first block fitted, by the name of the source."""
    dry: dict[str, Array] = field(default_factory=dict)
    """The ``(frames,)`` signals before the room, by source name, under `convolutive`."""
    responses: dict[str, Array] = field(default_factory=dict)
    """The ``(taps, channels)`` filters that turn the dry signals into the stems, by source name."""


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
    first_guess: str | os.PathLike[str] | None = None,
    progress: Callable[[float], object] | None = None,
) -> Result:
    """Separate a project's recording. The options replace the project's own settings.

    ``progress`` is called often with a share from 0 to 1; an error that it raises stops the work.
    Bad input raises `UnweaveError`, and a guide that could not be followed gives `UnweaveWarning`.
    """
    from unweave.pipeline.opening import open_recording

    if isinstance(first_guess, os.PathLike):
        first_guess = os.path.abspath(first_guess)
    project = with_settings(
        project, method=method, iterations=iterations, seed=seed, first_guess=first_guess
    )
    opened = open_recording(project)
    return _separate_and_warn(opened.project, opened.recording, opened.notes, progress)


def separate_samples(
    samples: Array,
    sample_rate: int,
    sources: Sequence[Source | Mapping[str, Any]],
    *,
    settings: Mapping[str, Any] | None = None,
    removals: Sequence[Removal | Mapping[str, Any]] = (),
    progress: Callable[[float], object] | None = None,
) -> Result:
    """Separate ``(frames, channels)`` or ``(frames,)`` samples in memory, as `separate` does.

    A source may be a dictionary. It, ``settings`` and each removal have the keys of the project
    file.
    """
    from unweave.audio.decode import from_samples

    project = from_keys(
        {
            "audio": "samples",
            "sources": list(sources),
            "removals": list(removals),
            "settings": dict(settings or {}),
        }
    )
    return _separate_and_warn(project, from_samples(samples, sample_rate), [], progress)


def evaluate(truth: Mapping[str, Array], stems: Mapping[str, Array]) -> dict[str, "Scores"]:
    """BSS Eval's ``sdr``, ``isr``, ``sir`` and ``sar`` for each true stem, by its name.

    Stems are matched by name if all names agree, and otherwise for the best mean SDR. A silent true
    stem is left out, with a warning.
    """
    from unweave.metrics import score, unscored_notes

    matches = run_to_end(score(truth, stems))
    for note in unscored_notes(truth, matches):
        warnings.warn(note, UnweaveWarning, stacklevel=2)
    return {name: scores for name, (_, scores) in matches.items()}


def _separate_and_warn(
    project: Project,
    recording: Recording,
    notes: list[str],
    progress: Callable[[float], object] | None,
) -> Result:
    """The result, after a warning at the user's call for each of ``notes`` and of the fit's."""
    from unweave.pipeline.whole_run import run_project

    def report(step: Step) -> None:
        if progress:
            progress(step.progress)

    separation = run_to_end(run_project(project, recording), report)
    for note in (*notes, *separation.notes):
        warnings.warn(note, UnweaveWarning, stacklevel=3)
    names = [source.name for source in separation.project.sources]
    models = zip(names, separation.models, strict=False)  # removals alone have none
    return Result(
        stems=separation.stems(),
        sample_rate=separation.sample_rate,
        method=separation.method,
        learned={name: model.matrices(place) for name, (model, place) in models if model},
        dry={names[index]: dry.samples[:, 0] for index, dry in separation.dry.items()},
        responses={names[index]: dry.response for index, dry in separation.dry.items()},
    )

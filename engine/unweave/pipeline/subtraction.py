"""What a project's removals take, and the stems without it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from unweave.arrays import Array, even_slices
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.pipeline.result import Separation
from unweave.project.values import Project
from unweave.removal.remainder import Patches
from unweave.runtime import mapped_arrays
from unweave.runtime.steps import Step, Steps

_COPIED_FRAMES = 1 << 20


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What became of one removal."""

    problem: str = ""
    """Why it could not be done."""
    note: str = ""
    """What the user should know of it."""
    hertz: float | None = None
    """The mean frequency of hum."""
    clicks: int = 0
    """How many clicks were mended."""
    hidden_s: float = 0.0
    """How long a passing sound hid the programme completely."""


@dataclass(frozen=True, eq=False)
class Removed:
    whole: Patches
    by_source: Mapping[int, Patches]
    """The removed sound's parts, by the index of each source that is not split."""
    outcomes: Sequence[Outcome]
    """The outcomes, in the order of the project's removals."""

    def subtract(self, samples: Array, start: int, sources: Iterable[int]) -> Array:
        """Subtract in place from these sources' summed stems, which begin at frame ``start``."""
        for source in sources:
            self.by_source[source].add_to(samples, start, sign=-1)
        return samples


def unseparated(project: Project, recording: Recording) -> Separation:
    """The recording itself as the stem `rest`, for removals that no separation comes before."""
    return Separation(
        project=msgspec.structs.replace(project, sources=()).with_rest(),
        audio=[recording.samples],
        sample_rate=recording.sample_rate,
        method="The recording" + ", less what was removed" * bool(project.removals),
    )


def without_removed(separation: Separation, removed: Removed) -> Steps[Separation]:
    """Take the removals out of the stems, and add a stem that holds them. If any could not be done,
    that is an error."""
    for index, outcome in enumerate(removed.outcomes):
        if outcome.problem:
            raise UnweaveError(f"removals[{index}]: {outcome.problem}")
    audio = list(separation.audio)
    touched = [source for source, patches in removed.by_source.items() if patches.members]
    for source in touched:
        audio[source] = mapped_arrays.zeros(audio[source].shape)
    whole = mapped_arrays.zeros(audio[0].shape)
    for span in even_slices(len(whole), _COPIED_FRAMES):
        removed.whole.add_to(whole[span], span.start)
        for source in touched:
            np.copyto(audio[source][span], separation.audio[source][span])
            removed.subtract(audio[source][span], span.start, [source])
        yield Step(span.stop / max(len(whole), 1))
    notes = [*separation.notes, *(outcome.note for outcome in removed.outcomes if outcome.note)]
    clicks = sum(outcome.clicks for outcome in removed.outcomes)
    mended = f"; {clicks} click{'s' * (clicks > 1)} mended" if clicks else ""
    method = separation.method + mended
    return replace(separation, audio=audio, removed=whole, notes=notes, method=method)

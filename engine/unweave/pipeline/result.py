"""What a run gives."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from unweave.arrays import Array
from unweave.audio.remix import stereo_balance
from unweave.errors import UnweaveError
from unweave.project.base import TimeRange
from unweave.project.values import Project
from unweave.runtime.work_cache import WorkCache, file_key
from unweave.separator.cards import separator_file

if TYPE_CHECKING:
    from unweave.guidance.channels import Corrected
    from unweave.separator.stems.importing import ImportedStems


@dataclass(frozen=True, eq=False)
class Preview:
    """Part of a result that is not finished."""

    span: slice
    audio: Mapping[int, Array]
    """The stems by the index of the source; each covers ``span`` alone."""


@dataclass(frozen=True, eq=False)
class DrySource:
    """A source as it was before the room: convolved with ``response``, it gives the stem."""

    samples: Array
    """``(frames, 1)``."""
    response: Array
    """``(taps, channels)``."""


@dataclass(frozen=True, eq=False)
class Separation:
    """The stems of a whole project."""

    project: Project
    """The project, with the sources that were added or found."""
    audio: Sequence[Array]
    """Each source's float32 ``(frames, channels)``. One that was split is the sum of its parts, and
    one that is left out is silent."""
    sample_rate: int
    method: str
    notes: Sequence[str] = ()
    models: Sequence[tuple[Any, int]] = ()
    """Each source's model from the first block fitted, and its number in that."""

    spreads: Mapping[int, Array] = field(default_factory=dict)
    """The learned spreads over evenly spaced pans from -1 to 1, by the index of the source."""

    dry: Mapping[int, DrySource] = field(default_factory=dict)
    turns: Mapping[int, Sequence[TimeRange]] = field(default_factory=dict)
    """When each source speaks, by its index, if they are talkers on one microphone."""
    leaks: Mapping[int, Array] = field(default_factory=dict)
    """Each source's share of each channel's energy, by its index, if they have microphones."""
    is_draft: bool = False
    """Whether it took the shortcuts of a live run, so that a full run would be better."""
    has_unwanted_sound: bool = False
    """Whether one source was taken for a passing sound or a steady noise."""
    doubts: Sequence[str] = ()
    """Signs that the result is poor, each with what would help."""
    removed: Array | None = None
    """What the project's removals took, once they have been applied."""
    scopes: Mapping[int, Hashable] = field(default_factory=dict)
    """The scope of the `WorkCache` for the work on each source's stem, by its index."""
    balances: dict[int, Array] = field(default_factory=dict)

    def balance(self, source: int) -> Array:
        """A stem's balance between left and right; see `unweave.audio.remix`."""
        if source not in self.balances:
            self.balances[source] = stereo_balance(self.audio[source])
        return self.balances[source]

    def stems(self) -> dict[str, Array]:
        """The stems by name, with merged sources summed."""
        stems = {}
        for name, members in self.project.stems().items():
            first, *others = (self.audio[index] for index in members)
            stems[name] = np.asarray(sum(others, first))
        if self.removed is not None:
            stems[self.project.removed_name] = self.removed
        return stems


@dataclass(frozen=True)
class Report:
    """What was written, how it was separated, and what the user should be told."""

    files: Sequence[Path]
    method: str
    notes: Sequence[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupFit:
    """The stems of sources that divide one sound: the recording, or the stem that they split."""

    stems: Sequence[Array] | Array
    method: str
    notes: Sequence[str] = ()
    model: Any = None
    """What was learned in the first block."""
    spreads: Array | None = None
    """``(sources, pans)``."""
    dry: Sequence[DrySource] = ()
    turns: Sequence[Sequence[TimeRange]] = ()
    leaks: Array | None = None
    """``(sources, channels)``."""
    has_unwanted_sound: bool = False


@dataclass(eq=False)
class Workspace:
    """What the runs on one recording share."""

    cache: WorkCache = field(default_factory=WorkCache)
    fits: dict[Hashable, GroupFit] = field(default_factory=dict)
    """The last run's fits, by their `group_key`."""
    resumed: bool = False
    """Whether ``fits`` came of a quick run."""
    imported: dict[Hashable, "ImportedStems"] = field(default_factory=dict)
    """The stems that were last matched to the recording, under their `stems_key`."""
    corrected: "Corrected | None" = None
    """The recording with its channels put right, as the last run needed it."""

    def resume_from(self, separation: Separation) -> None:
        """Take stems from an earlier day as the last fit, so that splitting one leaves the
        others."""
        project = separation.project
        if len(project.groups()) == 1 and not any(source.is_finished for source in project.sources):
            members = project.taking_part(range(len(project.sources)))
            stems = [separation.audio[index] for index in members]
            fit = GroupFit(
                stems=stems,
                method=separation.method,
                dry=list(separation.dry.values()),
                turns=list(separation.turns.values()),
                leaks=np.array(list(separation.leaks.values())) if separation.leaks else None,
            )
            self.fits = {group_key(None, project.only(members)): fit}
            self.resumed = True


def group_key(scope: Hashable, project: Project) -> Hashable:
    """A key that is equal where two groups' fits would be. ``scope`` stands for their sound."""
    files = project.files()[1:]
    for first_guess in project.settings.guesses:
        with suppress(UnweaveError):  # a fit that needs the model says that it has gone
            model = separator_file(first_guess)
            files += [model, model.with_suffix(".json")]
    return scope, project.as_fitted(), tuple(map(file_key, files))

"""What a GEM recipe does, as data."""

from collections.abc import Sequence
from dataclasses import dataclass

from unweave.project.model import Model


@dataclass(frozen=True, kw_only=True)
class Pass:
    """One GEM fit. The mean of a few that differ beats any one of them.

    It starts from each source's share by position, to the power ``position_exponent``, times the
    evidence, to the power ``evidence_exponent``.
    """

    models: Sequence[Model]
    components: int
    """The size of each factor that states none."""
    quick_components: int | None = None
    """The size for a quick take, if fewer components do as well in its few iterations."""
    iterations: int
    window_s: float | None = None
    """The window. None is the evidence's own grid, which saves an analysis and a synthesis."""
    overlap: int = 2
    """How many frames lie over each sample."""
    band_width: float = 0.018
    """The pooled bands' width, against their frequency. This is a third of a semitone."""
    position_exponent: float = 0.0
    evidence_exponent: float = 1.0
    rival_exponents: tuple[float, ...] = ()
    """Others for the evidence. The fit takes whichever start has the least cost after a trial."""
    pull: float = 0.0
    """The power of the evidence that stays on each source, as a gate, throughout the fit."""
    holds_pitches: bool = False
    """Whether sources with pitches are gated to their partials."""
    restarts: bool = False
    """Whether it starts from the stems of the pass before, in place of positions, and replaces
    that pass in the mean."""

    @property
    def uses_evidence(self) -> bool:
        return bool(self.evidence_exponent or self.pull)


@dataclass(frozen=True, kw_only=True)
class Plan:
    title: str
    """What the plan does, in words for the user."""
    passes: Sequence[Pass]
    evidence_weight: float = 0.0
    """How much the evidence itself counts in the mean, as a mask. Each pass counts one."""
    keeps_to_places: bool = False
    """Whether a stem gives back its spill in the other tracks; see `unweave.recipes.spill`."""

    @property
    def uses_evidence(self) -> bool:
        return bool(self.evidence_weight) or any(each.uses_evidence for each in self.passes)

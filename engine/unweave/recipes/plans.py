"""What a GEM recipe does, as data."""

from collections.abc import Sequence
from dataclasses import dataclass

from unweave.project.model import Model


@dataclass(frozen=True)
class Pass:
    """One fit. The mean of a few that differ beats any one of them."""

    models: Sequence[Model]
    components: int
    iterations: int
    window_s: float | None = None
    """None is the evidence's own grid, which saves an analysis and a synthesis."""
    weight: float = 1.0
    by_position: float = 0.0
    """The start is the shares that the sources' places give, to this power..."""
    by_evidence: float = 1.0
    """...times the evidence to this one."""
    pull: float = 0.0
    """The power of the evidence that stays on each source throughout the fit."""
    follows: bool = False
    """The stems of the pass before take the place of the sources' places, and count no more."""
    on_pitch: bool = False
    """Sources with pitches are held to their partials."""
    overlap: int = 2
    width: float = 0.018
    start_iterations: int = 6


@dataclass(frozen=True)
class Plan:
    title: str
    passes: Sequence[Pass]
    evidence_weight: float = 0.0
    """How much the evidence itself counts in the mean, as a mask."""
    uses_positions: bool = True

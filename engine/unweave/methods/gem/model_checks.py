"""Refuse an impossible model before the run, naming the setting."""

from unweave.errors import UnweaveError
from unweave.project.guides import Position
from unweave.project.learned import find_learned
from unweave.project.model import (
    EXAMPLES,
    Dictionary,
    Factor,
    Factors,
    Harmonic,
    Impulse,
    Model,
    Spatial,
    TimePattern,
)
from unweave.project.values import Source


def uses_examples(model: Model) -> bool:
    """Whether the excitation or the filter takes patterns from the source's examples."""
    return any(
        factors and factors.W and EXAMPLES in factors.W.patterns
        for factors in (model.excitation, model.filter)
    )


def check_model(source: Source, model: Model, channels: int) -> None:
    """Raise `UnweaveError` if the model cannot be fitted to this source in so many channels."""
    if problem := _model_problem(source, model, channels):
        raise UnweaveError(f"source {source.name!r}: model.{problem}")


def _model_problem(source: Source, model: Model, channels: int) -> str | None:
    """The first thing wrong, as ``setting: reason``, or None. Those below answer likewise."""
    if problem := _spatial_problem(model.spatial or Spatial(), source.position, channels):
        return problem
    if uses_examples(model) and not source.examples:
        return "excitation.W.patterns: the source has no examples to learn from"
    if model.shared and model.filter:
        return "filter: a source that shares components cannot have a filter"
    for key, factors in (("excitation", model.excitation), ("filter", model.filter)):
        if factors and not model.shared and (problem := _factors_problem(factors)):
            return f"{key}{problem}"
    return None


def _spatial_problem(spatial: Spatial, position: Position | None, channels: int) -> str | None:
    if channels == 1:  # no spatial model is used
        return None
    has_mixing_matrix = spatial.type in ("instantaneous", "convolutive")
    if spatial.rank > channels:
        return f"spatial.rank: {spatial.rank} is more than the recording's {channels} channel(s)"
    if spatial.rank > 1 and not has_mixing_matrix:
        return "spatial.rank: only an instantaneous or convolutive model has a rank to choose"
    if spatial.type == "instantaneous" and position and position.delay_ms:
        return "spatial.type: an instantaneous model cannot hold a delay; choose convolutive"
    if spatial.adapt == "partly" and spatial.rank == 1 and spatial.type != "directions":
        return "spatial.adapt: partly adaptive needs a rank above 1, or directions"
    if spatial.type == "directions" and channels > 2 and not spatial.spacing_m:
        return "spatial.spacing_m: directions on more than two channels need the spacing"
    return None


def _factors_problem(factors: Factors) -> str | None:
    """The first thing wrong with an excitation or a filter, worded to follow its name."""
    present = {key: factor for key in "WUGH" if (factor := getattr(factors, key))}
    if not present:
        return ": all four factors are absent"
    for key, factor in present.items():
        if problem := _factor_problem(key, factor):
            return f".{key}.{problem}"
    w = factors.W
    u = factors.U
    g = factors.G
    h = factors.H
    if h and not g and (h.patterns or h.size):
        return ".H: time patterns need G to weight them"
    if w and u and u.continuity and any(isinstance(p, Harmonic) for p in w.patterns):
        return ".U.continuity: the weights of harmonic patterns have no neighbours to follow"
    if g and g.states:
        if not (w or u):
            return ".G.states: states need spectra to choose from; add W or U"
        if h and (h.patterns != (Impulse(),) or h.size or h.adapt != "fixed"):
            return ".G.states: states cannot have overlapping or longer time patterns; remove H"
    return None


def _factor_problem(key: str, factor: Factor) -> str | None:
    """The first thing wrong with one factor, whose ``key`` is W, U, G or H."""
    for pattern in factor.patterns:
        belongs_in = "H" if isinstance(pattern, TimePattern) else "W"
        if key != belongs_in:
            return "patterns: spectral patterns belong in W, and time patterns in H"
        if isinstance(pattern, Dictionary) and pattern != EXAMPLES:
            try:
                find_learned(pattern)
            except UnweaveError as error:
                return f"patterns: {error}"
    if factor.states and key != "G":
        return "states: only G can have states"
    if factor.size and key == "G":
        return "size: the size of G follows from its neighbours"
    if (factor.sparsity or factor.continuity) and (factor.patterns or factor.states):
        prior = "sparsity" if factor.sparsity else "continuity"
        return f"{prior}: a prior cannot be combined with patterns or states"
    return None

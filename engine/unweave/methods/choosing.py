"""Which recipe a project gets. The numbers are those that docs/measurements.md was made with."""

from collections.abc import Collection
from typing import Any

from unweave.errors import UnweaveError
from unweave.guidance.scene import Scene
from unweave.methods.convolutive_recipe import ConvolutiveRecipe
from unweave.methods.fshmm_recipe import FshmmRecipe
from unweave.methods.gem_recipe import GemRecipe
from unweave.methods.plans import Pass, Plan
from unweave.methods.projet_recipe import ProjetRecipe
from unweave.methods.recipe import Recipe
from unweave.methods.repair_recipe import RepairRecipe, holds_stems
from unweave.project.kinds import find_kind, full_model, shipped_kinds
from unweave.project.model import Model
from unweave.spatial.finding import Space


def choose(scene: Scene) -> Recipe:
    method = scene.project.settings.method
    if method == "projet":
        if scene.recording.channels == 1:
            raise UnweaveError("PROJET needs at least two channels, and the recording is mono")
        return ProjetRecipe(scene)
    if method == "fshmm":
        return FshmmRecipe(scene)
    if method == "gem":
        return GemRecipe(scene, _single_fit(scene))
    automatic = RepairRecipe(scene) if holds_stems(scene) else GemRecipe(scene, _automatic(scene))
    return ConvolutiveRecipe(scene, automatic) if method == "convolutive" else automatic


def _models(scene: Scene, structured: Collection[str] = (), otherwise: str = "any") -> list[Model]:
    """Plain NMF, but for these kinds and for whatever the user has set or added."""
    project, plain = scene.project, set(shipped_kinds()) - {"noise", "ambience", *structured}
    return [
        full_model(source.model, find_kind(otherwise))
        if source.kind in plain and not source.examples
        else project.model_of(source)
        for source in project.sources
    ]


def _single_fit(scene: Scene) -> Plan:
    models = _models(scene, shipped_kinds())
    if scene.space is Space.PANNED or not scene.described:
        this = Pass(
            models,
            12,
            100,
            0.093,
            by_position=1,
            by_evidence=0.5 * scene.painted,
            pull=0.25 * scene.painted,
        )
    elif any(scene.evidence.pitches):
        this = Pass(models, 16, 20, 0.128, on_pitch=True, width=0.003)
    else:
        this = Pass(models, 16, 50, 0.093, pull=0.25)
    return Plan("GEM, with each source's own model", [this])


def _automatic(scene: Scene) -> Plan:
    plain = _models(scene)
    if scene.space is Space.ROOM:
        return _room(scene)
    if scene.space is Space.PANNED or not scene.described:
        marks: dict[str, Any] = {
            "by_position": 1,
            "by_evidence": 0.5 * scene.painted,
            "pull": 0.25 * scene.painted,
        }
        passes = [
            Pass(plain, size, 30, window_s, **marks)
            for window_s, size in ((0.093, 16), (0.17, 8), (0.064, 24))
        ]
        return Plan("Panned sources: PROJET from their positions, then three GEM fits", passes)
    if any(scene.evidence.pitches):
        passes = [
            Pass(plain, size, 10, window_s, on_pitch=True, width=width)
            for window_s, size, width in ((0.128, 24, 0.003), (0.19, 10, 0.006))
        ]
        return Plan("Pitches: two GEM fits held to their partials", passes, 0.3, False)
    if scene.evidence.references:
        return Plan("Rough stems, refined by GEM", [Pass(plain, 16, 20, pull=0.7)], 0.5, False)
    if scene.space is Space.MONO:
        return Plan("Mono: your guides, refined by GEM", [Pass(plain, 24, 6)], 2)
    return Plan(
        "A stereo mix: your guides, refined by GEM", [Pass(plain, 16, 20, pull=0.25)], 1, False
    )


def _room(scene: Scene) -> Plan:
    """A pitched model ties the frequencies together. Each pass then starts afresh from the stems of
    the one before, which mends the bands in which it had the sources swapped."""
    models, told = _models(scene, ("speech", "voice", "drums"), "speech"), 0.5 * scene.described
    passes = [
        Pass(models, 16, 30, 0.128, by_position=1, by_evidence=told, width=0.012),
        Pass(models, 16, 30, 0.256, by_evidence=told / 2, follows=True, width=0.012),
    ]
    return Plan("A room: from the time differences, two GEM fits in a row", passes)

"""Which recipe a project gets. The numbers are those that docs/measurements.md was made with."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from unweave.errors import UnweaveError
from unweave.guidance.scene import Scene
from unweave.guidance.stems.importing import ImportedStems
from unweave.project.kinds import find_kind, full_model, shipped_kinds
from unweave.project.model import Model
from unweave.recipes.base import Recipe
from unweave.recipes.convolutive import ConvolutiveRecipe
from unweave.recipes.fshmm import FshmmRecipe
from unweave.recipes.gem import GemRecipe
from unweave.recipes.plans import Pass, Plan
from unweave.recipes.projet import ProjetRecipe
from unweave.recipes.repair import RepairRecipe, plain_stems
from unweave.spatial.finding import Space


def choose_recipe(scene: Scene, imported: ImportedStems | None = None) -> Recipe:
    """``imported`` are the stems that the scene's sources bring, if they are to be kept."""
    method = scene.project.settings.method
    if method == "projet":
        if scene.recording.channels == 1:
            raise UnweaveError("PROJET needs at least two channels, and the recording is mono")
        return ProjetRecipe(scene)
    if method == "fshmm":
        return FshmmRecipe(scene)
    if method == "gem":
        return GemRecipe(scene, _single_fit(scene))
    automatic = _repair(scene, imported) or GemRecipe(scene, _for_the_pace(scene))
    return ConvolutiveRecipe(scene, automatic) if method == "convolutive" else automatic


def _repair(scene: Scene, imported: ImportedStems | None) -> RepairRecipe | None:
    if imported:
        stems = imported.by_source(scene.project.sources)
        return RepairRecipe(scene, stems, complete=imported.complete)
    stems = plain_stems(scene)
    return RepairRecipe(scene, stems, complete=False) if stems else None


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


def _for_the_pace(scene: Scene) -> Plan:
    """While painting, a second fit to average with is not worth the wait."""
    plan = _automatic(scene)
    if not scene.resume or len(plan.passes) == 1 or plan.passes[1].follows:
        return plan
    title = plan.title.replace("two GEM fits", "one quick GEM fit")
    return replace(
        plan, title=title, passes=plan.passes[:1], evidence_weight=plan.evidence_weight / 2
    )


def _automatic(scene: Scene) -> Plan:
    if scene.space is Space.ROOM:
        return _room(scene)
    if scene.space is Space.PANNED or not scene.described:
        return _panned(scene)
    if any(scene.evidence.pitches):
        return _pitched(scene)
    plain = _models(scene)
    if scene.evidence.references:
        return Plan("Rough stems, refined by GEM", [Pass(plain, 16, 20, pull=0.7)], 0.5, False)
    if scene.space is Space.MONO:
        return Plan("Mono: your guides, refined by GEM", [Pass(plain, 24, 20, pull=0.33)], 1)
    passes = [
        Pass(plain, 48, 20, window_s, by_position=0.5, pull=0.15, width=width)
        for window_s, width in ((0.12, 0.018), (0.23, 0.012))
    ]
    return Plan("A stereo mix: your guides, refined by two GEM fits", passes, 0.9)


def _panned(scene: Scene) -> Plan:
    plain, told = _models(scene), 0.5 * scene.painted
    passes = [
        Pass(plain, size, 24, window_s, by_position=1, by_evidence=told, pull=told / 2)
        for window_s, size in ((0.093, 32), (0.17, 16))
    ]
    return Plan("Panned sources: PROJET from their positions, then two GEM fits", passes)


def _pitched(scene: Scene) -> Plan:
    """The bands are narrow, as the partials of two notes can lie close together."""
    held = partial(Pass, _models(scene), by_evidence=0.85, pull=0.15, on_pitch=True)
    passes = [held(32, 20, 0.128, width=0.003), held(24, 20, 0.19, width=0.006, overlap=4)]
    return Plan("Pitches: two GEM fits held to their partials", passes, 0.2, False)


def _room(scene: Scene) -> Plan:
    """A pitched model ties the frequencies together. Each pass then starts afresh from the stems of
    the one before, which mends the bands in which it had the sources swapped."""
    models, told = _models(scene, ("speech", "voice", "drums"), "speech"), 0.5 * scene.described
    passes = [
        Pass(models, 16, 30, 0.128, by_position=1, by_evidence=told, width=0.012),
        Pass(models, 16, 30, 0.256, by_evidence=told / 2, follows=True, width=0.012),
    ]
    return Plan("A room: from the time differences, two GEM fits in a row", passes)

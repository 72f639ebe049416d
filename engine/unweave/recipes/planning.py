"""The GEM plan for each kind of recording and guidance.

The numbers were chosen for mean SDR on the recordings of docs/measurements.md; each plan names the
suites that it was tuned on.
"""

from collections.abc import Collection
from dataclasses import replace

from unweave.guidance.scene import Scene
from unweave.project.kinds import find_kind, full_model, shipped_kinds
from unweave.project.model import Model
from unweave.recipes.base import USUAL_WINDOW_S
from unweave.recipes.plan_types import Pass, Plan
from unweave.spatial.space import Space

_EVIDENCE_BESIDE_POSITIONS = 0.5
"""The evidence's exponent where positions already tell the sources apart."""
_EVIDENCE_IN_A_ROOM = 0.2
"""Lower still, as the network has heard only crude rooms. At 0.5, `room` lost 0.7 dB."""
_EVIDENCE_ALONE_WILL_DO = 0.9
"""An `evidence_weight` at which it counts about as much as a fit."""
_NARROW_BANDS = 0.003
"""A twentieth of a semitone, as the partials of two notes can lie close together."""


def automatic_plan(scene: Scene, *, has_guess: bool = False) -> Plan:
    """For the method `auto`. While the user paints, a second fit is not worth the wait, and
    under a first guess nor is the first, if the evidence can do without it."""
    plan = _as_set(_full_plan(scene), scene)
    needs_a_fit = plan.evidence_weight < _EVIDENCE_ALONE_WILL_DO or any(
        source.components for source in scene.project.sources
    )
    if scene.is_quick and has_guess and not needs_a_fit:
        return replace(plan, passes=[])
    if not scene.is_quick or len(plan.passes) == 1 or plan.passes[1].restarts:
        return plan
    return replace(
        plan,
        title=plan.title.replace("two GEM fits", "one quick GEM fit"),
        passes=plan.passes[:1],
        evidence_weight=plan.evidence_weight / 2,
    )


def single_fit_plan(scene: Scene) -> Plan:
    """For the method `gem`: one fit, in which each source has the model of its kind.

    Where only the evidence tells the sources apart, a long and free fit drifts away from them, and
    ends up to 2.4 dB below its start. So the fit is short, held, and averaged with the evidence.
    """
    models = _models(scene, structured=shipped_kinds())
    evidence_weight = 0.0
    if _goes_by_position(scene):
        evidence = _EVIDENCE_BESIDE_POSITIONS if scene.guides.describe_moments else 0.0
        only = Pass(
            models=models,
            components=12,
            iterations=100,
            window_s=USUAL_WINDOW_S,
            position_exponent=1,
            evidence_exponent=evidence,
            pull=evidence / 2,
        )
    elif any(scene.guides.pitch.pitches):
        only = Pass(
            models=models,
            components=16,
            iterations=20,
            window_s=0.128,
            band_width=_NARROW_BANDS,
            pull=0.3,
            holds_pitches=True,
        )
        evidence_weight = 2
    elif not scene.project.settings.uses_evidence or scene.space is Space.ROOM:
        only = Pass(models=models, components=16, iterations=50, window_s=USUAL_WINDOW_S, pull=0.25)
    elif scene.space is Space.MONO:
        only = Pass(
            models=models,
            components=32,
            iterations=20,
            window_s=0.25,
            evidence_exponent=1.5,
            pull=0.33,
        )
        evidence_weight = 3
    else:
        only = Pass(
            models=models,
            components=16,
            iterations=20,
            window_s=USUAL_WINDOW_S,
            evidence_exponent=1.5,
            pull=0.7,
        )
        evidence_weight = 0.7
    title = "GEM, with each source's own model"
    return _as_set(Plan(title=title, passes=[only], evidence_weight=evidence_weight), scene)


def _as_set(plan: Plan, scene: Scene) -> Plan:
    """The plan, with no part for the evidence if the settings switch that off."""
    if scene.project.settings.uses_evidence:
        return plan
    passes = [
        replace(
            each,
            position_exponent=0 if each.restarts else 1,
            evidence_exponent=0,
            pull=0,
            holds_pitches=False,
        )
        for each in plan.passes
    ]
    return Plan(title="GEM alone, without the evidence", passes=passes)


def _full_plan(scene: Scene) -> Plan:
    if scene.space is Space.ROOM:
        return _room(scene)
    if _goes_by_position(scene):
        return _panned(scene)
    if any(scene.guides.pitch.pitches):
        return _pitched(scene)
    if scene.guides.reference.references:
        return _referenced(scene)
    return _mono(scene) if scene.space is Space.MONO else _stereo_mix(scene)


def _goes_by_position(scene: Scene) -> bool:
    return scene.space is Space.PANNED or not scene.guides.describe_sources


def _panned(scene: Scene) -> Plan:
    """On `panned` and `sisec`. One window suits hits and the other notes. On long pannings of the
    stems of `songs`, 16 iterations lose 0.2 dB, and a start from the first block's spectra 0.6."""
    evidence = _EVIDENCE_BESIDE_POSITIONS if scene.guides.describe_moments else 0.0
    short = Pass(
        models=_models(scene),
        components=32,
        iterations=24,
        window_s=USUAL_WINDOW_S,
        position_exponent=1,
        evidence_exponent=evidence,
        pull=evidence / 2,
    )
    return Plan(
        title="Panned sources: PROJET from their positions, then two GEM fits",
        passes=[short, replace(short, components=16, window_s=0.17)],
        keeps_to_places=scene.guides.position.are_blurred,
    )


def _stereo_mix(scene: Scene) -> Plan:
    """On `studio`. Each of the two fits adds to what the evidence gives alone. That knows the
    positions already, so a start from PROJET gained nothing. Four more iterations gain 0.04 dB.
    A quick take scores the same with 16 components as with 48, and loses 0.03 dB with 12.
    On `songs`, taught blocks lose 0.03 dB with 10 iterations, and 0.09 dB with 6."""
    short = Pass(
        models=_models(scene),
        components=48,
        quick_components=16,
        iterations=16,
        warm_iterations=10,
        pull=0.15,
    )
    return Plan(
        title="A stereo mix: your guides, refined by two GEM fits",
        passes=[short, replace(short, window_s=0.23, band_width=0.012)],
        evidence_weight=0.9,
    )


def _mono(scene: Scene) -> Plan:
    """On `singing`, `speech` and `ensemble`. With no channels to tell them apart, sources drift
    away from their start, so the evidence holds them more firmly and counts for more than a fit.
    A voice's own model gained 0.3 dB, and the second fit 0.2."""
    short = Pass(
        models=_models(scene, structured=("voice", "speech")),
        components=24,
        iterations=20,
        evidence_exponent=1.5,
        pull=0.33,
    )
    return Plan(
        title="Mono: your guides, refined by two GEM fits",
        passes=[short, replace(short, components=16, window_s=0.19, band_width=0.008, pull=0.2)],
        evidence_weight=1.3,
    )


def _referenced(scene: Scene) -> Plan:
    """On the benchmark `references`. Such evidence is good, so the fit is held close to it."""
    return Plan(
        title="Rough stems, refined by GEM",
        passes=[Pass(models=_models(scene), components=16, iterations=20, pull=0.7)],
        evidence_weight=0.5,
        uses_positions=False,
    )


def _pitched(scene: Scene) -> Plan:
    """On `ensemble` and `singing`. The evidence's bands are too wide to count for much."""
    short = Pass(
        models=_models(scene),
        components=32,
        iterations=20,
        window_s=0.128,
        band_width=_NARROW_BANDS,
        evidence_exponent=0.85,
        pull=0.15,
        holds_pitches=True,
    )
    return Plan(
        title="Pitches: two GEM fits held to their partials",
        passes=[short, replace(short, components=24, window_s=0.19, band_width=0.006, overlap=4)],
        evidence_weight=0.2,
        uses_positions=False,
    )


def _room(scene: Scene) -> Plan:
    """On `room`. A pitched model ties the frequencies together. The second pass starts afresh from
    the stems of the first, which mends the bands in which that had the sources swapped, and its
    window holds more of the reverberation."""
    evidence = _EVIDENCE_IN_A_ROOM if scene.guides.describe_sources else 0.0
    first = Pass(
        models=_models(scene, structured=("speech", "voice", "drums"), otherwise="speech"),
        components=16,
        iterations=50,
        window_s=0.128,
        band_width=0.012,
        position_exponent=1,
        evidence_exponent=evidence,
    )
    second = replace(
        first,
        iterations=30,
        window_s=0.256,
        position_exponent=0,
        evidence_exponent=evidence / 2,
        restarts=True,
    )
    return Plan(
        title="A room: from the time differences, two GEM fits in a row", passes=[first, second]
    )


def _models(
    scene: Scene, *, structured: Collection[str] = (), otherwise: str = "any"
) -> list[Model]:
    """Each source's model. The ``structured`` kinds keep theirs, as does whatever the user has set
    or added. The other shipped kinds get the model of ``otherwise``; that of `any` is plain NMF."""
    project = scene.project
    replaced = set(shipped_kinds()) - {"noise", "ambience", *structured}
    return [
        full_model(source.model, find_kind(otherwise))
        if source.kind in replaced and not source.examples
        else project.model_of(source)
        for source in project.sources
    ]

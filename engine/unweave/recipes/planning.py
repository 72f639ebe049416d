"""The GEM plan for each kind of recording and guidance.

Each gain that is given here is in mean SDR on the validation set (`scripts.training.validate`).
The second fits of `_panned` and `_room`, the rival starts, `speech_plan` and the weight in
`single_fit_plan` were chosen there too, and the other numbers on the recordings of
docs/measurements.md.
"""

from collections.abc import Collection
from dataclasses import replace

from unweave.guidance.scene import Scene
from unweave.project.kinds import find_kind, full_model, shipped_kinds
from unweave.project.model import Model
from unweave.recipes.base import USUAL_WINDOW_S
from unweave.recipes.plan_types import Pass, Plan
from unweave.spatial.space import Space

_FEW_MICROPHONES = 4
"""With more, a fit in a room takes several times as long as the sound lasts."""


def automatic_plan(scene: Scene, *, has_guess: bool = False) -> Plan:
    """The plan of the method `auto`.

    A quick take runs only the first of two averaged fits. With a first guess it runs none, if the
    evidence counts about as much as a fit and no components were moved. Nor does a fit gain
    anything for parts in mono beside a `rest`, whose notes its one model cannot hold.
    """
    plan = _as_set(_full_plan(scene), scene)
    needs_a_fit = plan.evidence_weight < 0.9 or any(
        source.components for source in scene.project.sources
    )
    parts = scene.parts if scene.guides.notes.replaces_the_network else None
    is_one_part = parts and parts.rest is not None and scene.space is Space.MONO
    if (is_one_part or (scene.is_quick and has_guess)) and not needs_a_fit:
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
    """The plan of the method `gem`: the first fit of `auto`, with the model of each source's kind.

    Where `auto` averages its fits with the evidence, the evidence counts twice as much as this fit.
    """
    automatic = _full_plan(scene)
    only = replace(automatic.passes[0], models=_models(scene, structured=shipped_kinds()))
    plan = Plan(
        title="GEM, with each source's own model",
        passes=[only],
        evidence_weight=2 if automatic.evidence_weight else 0,
    )
    return _as_set(plan, scene)


def speech_plan(scene: Scene) -> Plan:
    """The fit that follows the speech network where there are several channels."""
    only = Pass(
        models=_models(scene),
        components=16,
        iterations=12,
        window_s=0.128,
        band_width=0.008,
        pull=0.5,
    )
    return Plan(title="GEM", passes=[only])


def _as_set(plan: Plan, scene: Scene) -> Plan:
    """Take the evidence out of a plan, if the settings switch it off."""
    if scene.project.settings.uses_evidence:
        return plan
    passes = [
        replace(
            each,
            position_exponent=0 if each.restarts else 1,
            evidence_exponent=0,
            rival_exponents=(),
            pull=0,
            holds_pitches=False,
        )
        for each in plan.passes
    ]
    return Plan(title="GEM alone, without the evidence", passes=passes)


def _full_plan(scene: Scene) -> Plan:
    if scene.space is Space.ROOM:
        return _room(scene)
    if scene.space is Space.PANNED or not scene.guides.describe_sources:
        return _panned(scene)
    if scene.guides.notes.explains_all:
        return _parts(scene)
    if any(scene.guides.pitch.pitches):
        return _pitched(scene)
    if scene.guides.reference.references:
        return _referenced(scene)
    return _mix(scene)


def _mix(scene: Scene) -> Plan:
    """The plan for mono and for a record. Averaging with the evidence gains 0.3 dB, and the second
    fit up to 0.5 in mono and 0.1 in stereo. Notes that the user gave are held firmly."""
    first = Pass(
        models=_models(scene),
        components=48,
        quick_components=16,
        iterations=12,
        pull=0.5 if scene.guides.notes.describes_moments else 0.15,
    )
    what = "Mono" if scene.space is Space.MONO else "A stereo mix"
    return Plan(
        title=f"{what}: your guides, refined by two GEM fits",
        passes=[first, replace(first, window_s=0.23, band_width=0.012)],
        evidence_weight=0.9,
    )


def _panned(scene: Scene) -> Plan:
    """The plan for sources that their positions tell apart. The second fit gains 0.4 dB or more,
    and 24 iterations gain 0.1 dB over 16. Fixes alone tell the network too little of each source:
    at the weight of hints, its evidence loses 0.4 dB."""
    marks = scene.guides.marks
    weights = (
        0.15 if guide is marks and marks.are_all_fixes else 0.5
        for guide in scene.guides
        if guide.describes_moments
    )
    evidence = max(weights, default=0.0)
    first = Pass(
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
        passes=[first, replace(first, window_s=0.2, band_width=0.012)],
        keeps_to_places=scene.guides.position.are_blurred,
    )


def _pitched(scene: Scene) -> Plan:
    """The plan for pitch guides. Bands of a twentieth of a semitone resolve close partials, and
    gain 0.2 dB. The evidence's bands are far wider, so it counts for little, unless the notes'
    partials have refined it."""
    first = Pass(
        models=_models(scene),
        components=32,
        iterations=20,
        window_s=0.128,
        band_width=0.003,
        evidence_exponent=0.85,
        pull=0.15,
        holds_pitches=True,
    )
    return Plan(
        title="Pitches: two GEM fits held to their partials",
        passes=[first, replace(first, components=24, window_s=0.19, band_width=0.006, overlap=4)],
        evidence_weight=1 if scene.guides.pitch.tracked else 0.2,
    )


def _parts(scene: Scene) -> Plan:
    """The plan for a sound that its notes explain. The fit gains 0.1 dB in mono."""
    only = Pass(
        models=_models(scene),
        components=24,
        iterations=12,
        window_s=0.128,
        band_width=0.003,
        pull=0.5,
    )
    return Plan(title="Parts, by their notes", passes=[only], evidence_weight=1)


def _referenced(scene: Scene) -> Plan:
    """The plan for rough versions. Their evidence is good, so one fit is held close to it."""
    return Plan(
        title="Rough stems, refined by GEM",
        passes=[Pass(models=_models(scene), components=16, iterations=16, pull=0.7)],
        evidence_weight=0.5,
    )


def _room(scene: Scene) -> Plan:
    """The plan for spaced microphones.

    Pitched models tie the frequencies together, and gain 1.9 dB. Each later fit starts from the
    stems of the one before, which mends bands where sources were swapped. One gains 0.7 dB, and its
    long window and fine bands as much again; three, with growing windows, gain 0.4 dB more. The
    evidence mends a start that the delays leave in doubt, and spoils one that they decide. So it is
    tried both weak and strong, which gains 0.9 dB.
    """
    is_described = scene.guides.describe_sources
    first = Pass(
        models=_models(scene, structured=("speech", "voice", "drums"), otherwise="speech"),
        components=16,
        iterations=50,
        window_s=0.128,
        band_width=0.012,
        position_exponent=1,
        evidence_exponent=0.2 if is_described else 0.0,
        rival_exponents=(0.7,) if is_described else (),
    )
    is_hurried = scene.is_quick or scene.recording.channels > _FEW_MICROPHONES
    windows_s = (0.32,) if is_hurried else (0.19, 0.26, 0.36)
    later = replace(
        first,
        components=24,
        iterations=30,
        band_width=0.003,
        position_exponent=0,
        rival_exponents=(),
        restarts=True,
    )
    return Plan(
        title="A room: from the time differences, GEM fits in a row",
        passes=[first, *(replace(later, window_s=seconds) for seconds in windows_s)],
    )


def _models(
    scene: Scene, *, structured: Collection[str] = (), otherwise: str = "any"
) -> list[Model]:
    """Each source's model. The ``structured`` kinds keep theirs, as does whatever the user has set
    or added. Other shipped kinds get the model of ``otherwise``, by default plain NMF."""
    project = scene.project
    replaced = set(shipped_kinds()) - {"noise", "ambience", *structured}
    return [
        full_model(source.model, find_kind(otherwise))
        if source.kind in replaced and not source.examples
        else project.model_of(source)
        for source in project.sources
    ]

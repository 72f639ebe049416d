"""Which place a source has, if the user has painted or named it but has not clicked it."""

import dataclasses
from collections.abc import Sequence
from itertools import filterfalse
from math import inf

import numpy as np
from msgspec.structs import replace

from unweave.arrays import TINY, Array, best_pairs
from unweave.guidance.evidence import weigh_evidence
from unweave.guidance.guides import Guides
from unweave.guidance.guides.base import Context
from unweave.guidance.placing import directions_of, room_margin, survey
from unweave.networks.embedding import Embedding
from unweave.networks.inputs import nearness
from unweave.project.guides import Position
from unweave.project.marks import is_fix
from unweave.project.values import Project
from unweave.runtime.steps import Steps
from unweave.spatial.finding import find
from unweave.spatial.space import Space, explanations
from unweave.transforms.bands import Bands

_PURE = 0.5
"""The `nearness` above which a point counts for a place: within about three degrees."""
_PLAIN_AFFINITY = 0.55
"""The share of a source's affinity that one place must have. With less, it may be at several."""


def points_at(places: Sequence[Position], embedding: Embedding, bands: Bands) -> Array:
    """``(places, bands, frames)`` of bool: the points that come from each place."""
    directions = embedding.directions[: len(bands)]
    is_there = [nearness(directions, place, bands) > _PURE for place in places]
    return np.array(is_there, bool).reshape(len(places), *directions.shape[:2])


def claimed_places(
    context: Context,
    claimants: Sequence[int],
    places: Sequence[Position],
    shared: Sequence[Position] = (),
) -> Steps[list[Position] | None]:
    """The place to which the evidence of each of the sources at these indices points. None unless
    each plainly has one of its own, none of which is ``shared``, and one is left over.

    Fixes lie where a result is wrong, so they say little of where most of a source is. They may
    move a claim, but neither make nor end one, unless nothing else describes the sources."""
    if not claimants:
        return []
    if len(places) <= len(claimants):
        return None

    def claims(context: Context) -> Steps[list[Position] | None]:
        affinity = yield from _affinity(context, claimants, places)
        chosen = [places[index] for index in affinity.argmax(axis=1)]
        is_plain = affinity.max(axis=1) > _PLAIN_AFFINITY * affinity.sum(axis=1)
        are_own = len(set(chosen) - set(shared)) == len(chosen)
        return chosen if is_plain.all() and are_own else None

    unfixed = _without_fixes(context)
    if unfixed.project == context.project or not Guides.of(unfixed).describe_sources:
        return (yield from claims(context))
    claimed = yield from claims(unfixed)
    return claimed and ((yield from claims(context)) or claimed)


def _without_fixes(context: Context) -> Context:
    sources = (
        replace(source, marks=tuple(filterfalse(is_fix, source.marks)))
        for source in context.project.sources
    )
    return dataclasses.replace(context, project=replace(context.project, sources=tuple(sources)))


def with_assigned_places(context: Context) -> Steps[Project]:
    """The project with a ridge for each described source that has no position, if the user has
    said that all are panned apart. A source of no kind may be at several, if there are more."""
    project = context.project
    sources = project.sources
    unplaced = [n for n, source in enumerate(sources) if not (source.position or source.is_rest)]
    is_wanted = project.settings.space == "panned" and context.recording.channels > 1
    if not (is_wanted and unplaced and Guides.of(context).describe_sources):
        return project
    points = yield from directions_of(project, context.recording, context.cache)
    placed = [source.position for source in sources if source.position]
    _, places = yield from find(points, besides=placed, room_margin=inf)
    if len(places) < len(unplaced):
        _, places = yield from find(points, len(unplaced), besides=placed, room_margin=inf)
    elif len(places) > len(unplaced):
        unplaced = [n for n in unplaced if sources[n].marks or sources[n].kind != "any"]
    return (yield from _assigned(context, unplaced, places))


def with_heard_places(context: Context) -> Steps[Project]:
    """The project with its sources where they were found, if only fixes describe them and they
    stand apart. A fix then mends the stems that were heard, and does not start them anew."""
    project, unfixed = context.project, _without_fixes(context)
    if not _may_place(context) or unfixed.project == project or Guides.of(unfixed).describe_sources:
        return project
    recording, cache = context.recording, context.cache
    space, heard = yield from survey(project, recording, cache, described=False)
    points = yield from directions_of(project, recording, cache)
    if not (space is Space.PANNED and all(heard) and explanations(points).has_no_centre):
        return project
    pairs = zip(project.sources, heard, strict=True)
    sources = (replace(source, position=source.position or place) for source, place in pairs)
    return _as_panned(replace(project, sources=tuple(sources)))


def with_plain_places(context: Context) -> Steps[Project]:
    """The project with a ridge for each described source that has no position, if the recording
    plainly has one for each. That gains 2 dB on the validation set's panned sources."""
    project = context.project
    unplaced = [n for n, source in enumerate(project.sources) if not source.position]
    placed = [source.position for source in project.sources if source.position]
    if not _may_place(context):
        return project
    points = yield from directions_of(project, context.recording, context.cache)
    if not explanations(points).is_no_record:
        return project
    space, places = yield from find(points, besides=placed, room_margin=room_margin(project))
    if space is not Space.PANNED or len(places) != len(unplaced):
        return project
    return _as_panned((yield from _assigned(context, unplaced, places)))


def _may_place(context: Context) -> bool:
    """Whether some source has no position, and may be given one here. Beside a `rest`, that is for
    `unweave.guidance.hidden`."""
    settings, sources = context.project.settings, context.project.sources
    is_left_to_us = settings.space == "auto" and settings.uses_evidence
    is_special = any(s.is_rest or s.response or (s.position and s.position.path) for s in sources)
    is_wanted = context.recording.channels > 1 and not all(source.position for source in sources)
    return is_wanted and is_left_to_us and not is_special


def _as_panned(project: Project) -> Project:
    return replace(project, settings=replace(project.settings, space="panned"))


def _assigned(
    context: Context, unplaced: Sequence[int], places: Sequence[Position]
) -> Steps[Project]:
    project, sources = context.project, context.project.sources
    affinity = yield from _affinity(context, unplaced, places)
    for row, column in best_pairs(affinity):
        index = unplaced[row]
        project = project.with_source(index, replace(sources[index], position=places[column]))
    return project


def _affinity(
    context: Context, claimants: Sequence[int], places: Sequence[Position]
) -> Steps[Array]:
    """``(claimants, places)``: how sure each one's evidence is of the sound from each place, in
    the most marked stretch."""
    guides = yield from Guides.loaded(context)
    embedder = context.embedder
    stretches = [(embedder.times[tile][0], embedder.times[tile][-1]) for tile in embedder.tiles]
    worked = max(stretches, key=guides.marks.marks_in)
    clip = context.recording.clip(context.recording.span(worked))
    masks = yield from weigh_evidence(guides, context, clip)
    embedding = yield from embedder.at(embedder.frames_of(clip))

    bands = embedder.bands
    weight = points_at(places, embedding, bands) * np.sqrt(embedding.loudness[: len(bands), :, 0])
    confidence = masks.on(bands, embedder.times[embedder.frames_of(clip)])[list(claimants)] ** 2
    return np.asarray(
        np.einsum("sbf,pbf->sp", confidence, weight) / (weight.sum(axis=(1, 2)) + TINY)
    )

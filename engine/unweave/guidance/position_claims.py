"""Which place a source has, if the user has painted or named it but has not clicked it."""

from collections.abc import Sequence
from math import inf

import numpy as np
from msgspec.structs import replace

from unweave.arrays import TINY, Array, best_pairs
from unweave.guidance.evidence import weigh_evidence
from unweave.guidance.guides import Guides
from unweave.guidance.guides.base import Context
from unweave.guidance.placing import directions_of
from unweave.networks.embedding import Embedding
from unweave.networks.inputs import nearness
from unweave.project.guides import Position
from unweave.project.values import Project
from unweave.runtime.steps import Steps
from unweave.spatial.finding import find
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
    context: Context, claimants: Sequence[int], places: Sequence[Position]
) -> Steps[list[Position] | None]:
    """The place to which the evidence of each of the sources at these indices points. None unless
    each plainly has one of its own, and one is left over."""
    if not claimants:
        return []
    if len(places) <= len(claimants):
        return None
    affinity = yield from _affinity(context, claimants, places)
    chosen = affinity.argmax(axis=1).tolist()
    is_plain = affinity.max(axis=1) > _PLAIN_AFFINITY * affinity.sum(axis=1)
    if not is_plain.all() or len(set(chosen)) < len(chosen):
        return None
    return [places[index] for index in chosen]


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

"""Which place a source has, if the user has painted or named it but has not clicked it."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array
from unweave.guidance.evidence import weigh_evidence
from unweave.guidance.guides import Guides
from unweave.guidance.guides.base import Context
from unweave.guidance.network.embedding import Embedding
from unweave.guidance.network.inputs import nearness
from unweave.project.guides import Position
from unweave.runtime.steps import Steps
from unweave.transforms.bands import Bands

_PURE = 0.5
"""A point counts for a place if its `nearness` is more than this: within about three degrees."""
_PLAIN_AFFINITY = 0.55
"""Of a source's affinity to all places, what one must have. With less, it may be at several."""


def points_at(places: Sequence[Position], embedding: Embedding, bands: Bands) -> Array:
    """``(places, bands, frames)`` of bool: the points that come from each place."""
    directions = embedding.directions[: len(bands)]
    is_there = [nearness(directions, place, bands) > _PURE for place in places]
    return np.array(is_there, bool).reshape(len(places), *directions.shape[:2])


def claimed_places(
    context: Context, claimants: Sequence[int], places: Sequence[Position]
) -> Steps[list[Position] | None]:
    """For each of the sources at these indices, the place to which its evidence points, in the
    most marked stretch. None unless each plainly has one of its own, and one is left over."""
    if not claimants:
        return []
    if len(places) <= len(claimants):
        return None
    guides = yield from Guides.loaded(context)
    embedder = context.embedder
    stretches = [(embedder.times[tile][0], embedder.times[tile][-1]) for tile in embedder.tiles]
    worked = max(stretches, key=guides.marks.work_in)
    clip = context.recording.clip(context.recording.span(worked))
    masks = yield from weigh_evidence(guides, context, clip)
    embedding = yield from embedder.at(embedder.frames_of(clip))

    bands = embedder.bands
    weight = points_at(places, embedding, bands) * np.sqrt(embedding.loudness[: len(bands), :, 0])
    confidence = masks.shares[list(claimants)] ** 2
    affinity = np.einsum("sbf,pbf->sp", confidence, weight) / (weight.sum(axis=(1, 2)) + TINY)
    chosen = affinity.argmax(axis=1).tolist()
    is_plain = affinity.max(axis=1) > _PLAIN_AFFINITY * affinity.sum(axis=1)
    if not is_plain.all() or len(set(chosen)) < len(chosen):
        return None
    return [places[index] for index in chosen]

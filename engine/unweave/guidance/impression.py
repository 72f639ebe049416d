"""What sort of recording this is, before the user has said anything."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY
from unweave.audio.recording import Recording
from unweave.guidance.network.embedding import Embedder
from unweave.guidance.network.inputs import CLASSES
from unweave.guidance.placing import directions_of
from unweave.project.guides import Position
from unweave.project.values import Project
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.finding import Space, find


@dataclass(frozen=True, kw_only=True)
class Impression:
    voice: float
    """The share of the sound that is sung or spoken."""
    places: Sequence[Position]
    """Of the sources, if they stand apart."""
    is_room: bool
    """Whether those places are time differences between microphones."""


def first_impression(project: Project, recording: Recording, cache: WorkCache) -> Steps[Impression]:
    """The voice is judged a third and two thirds of the way through."""
    space = Space.MONO
    places: list[Position] = []
    if recording.channels >= max(project.settings.pair):
        points = yield from unmeasured(directions_of(project, recording, cache))
        space, places = yield from unmeasured(find(points))
    embedder = Embedder(recording, project.settings.pair_indices, cache)
    sound = np.zeros(len(CLASSES))
    for index in {len(embedder.tiles) * thirds // 3 for thirds in (1, 2)}:
        embedding = yield from embedder.tile(embedder.tiles[index])
        sound += (embedding.classes * embedding.loudness).sum(axis=(0, 1))
    return Impression(
        voice=float(sound[CLASSES.index("voice")] / (sound.sum() + TINY)),
        places=places if space in (Space.PANNED, Space.ROOM) and len(places) > 1 else [],
        is_room=space is Space.ROOM,
    )

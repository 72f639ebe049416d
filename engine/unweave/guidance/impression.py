"""What sort of recording this is, before the user has said anything."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array
from unweave.guidance.channels import Corrected
from unweave.guidance.network.embedding import Embedder
from unweave.guidance.network.inputs import CLASSES
from unweave.guidance.placing import chosen_space, directions_of, room_margin
from unweave.project.guides import Position
from unweave.project.values import Project
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.spatial.finding import find
from unweave.spatial.space import Space
from unweave.transforms.bands import Bands

_PARTIALS_HZ = (150, 2000)
"""Where a voice's partials are strong, and lie in bands of their own."""
_ENVELOPE_BANDS = 9
_HELD_FRAMES = 2
"""About 90 ms, in which the pitch of speech moves on and that of a sung note does not."""


@dataclass(frozen=True, kw_only=True)
class Impression:
    voice: float
    """The share of the sound that is sung or spoken."""
    steadiness: float
    """How alike the voice's partials are a moment later, up to one. Song holds its notes."""
    places: Sequence[Position]
    """Of the sources, if they stand apart."""
    is_room: bool
    """Whether those places are time differences between microphones."""


def first_impression(project: Project, corrected: Corrected) -> Steps[Impression]:
    """The voice is judged a third and two thirds of the way through."""
    recording, cache = corrected.recording, corrected.cache
    space = Space.MONO
    places: list[Position] = []
    if recording.channels >= max(project.settings.pair):
        points = yield from unmeasured(directions_of(project, recording, cache))
        space, places = yield from unmeasured(find(points, room_margin=room_margin(project)))
        space = chosen_space(project, space)
    embedder = Embedder(recording, project.settings.pair_indices, cache)
    sound = np.zeros(len(CLASSES))
    voices = []
    for index in {len(embedder.tiles) * thirds // 3 for thirds in (1, 2)}:
        embedding = yield from embedder.at(embedder.tiles[index])
        by_class = embedding.classes * embedding.loudness
        sound += by_class.sum(axis=(0, 1))
        voices.append(by_class[: len(embedder.bands), :, CLASSES.index("voice")])
    return Impression(
        voice=float(sound[CLASSES.index("voice")] / (sound.sum() + TINY)),
        steadiness=_steadiness(np.concatenate(voices, axis=1), embedder.bands),
        places=places if space in (Space.PANNED, Space.ROOM) and len(places) > 1 else [],
        is_room=space is Space.ROOM,
    )


def _steadiness(magnitude: Array, bands: Bands) -> float:
    """The autocorrelation in time of ``(bands, frames)`` magnitudes, without their envelope."""
    low_hz, high_hz = _PARTIALS_HZ
    level = np.sqrt(magnitude[(bands.frequencies > low_hz) & (bands.frequencies < high_hz)])
    partials = level - uniform_filter1d(level, _ENVELOPE_BANDS, axis=0)
    later = partials[:, _HELD_FRAMES:] * partials[:, :-_HELD_FRAMES]
    return float(later.sum() / (np.square(partials).sum() + TINY))

"""What sort of recording this is, before the user has said anything."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array
from unweave.guidance.channels import Corrected
from unweave.guidance.conversation import talkers_in
from unweave.guidance.ensemble import band_sources
from unweave.guidance.following import is_pitched
from unweave.guidance.moving import movers_in
from unweave.guidance.placing import chosen_space, directions_of, free_places, room_margin
from unweave.guidance.position_claims import points_at
from unweave.networks.embedding import Embedder
from unweave.networks.inputs import CLASSES
from unweave.project.guides import Position
from unweave.project.values import Project, Source
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.spatial.finding import find
from unweave.spatial.space import Space
from unweave.transforms.bands import Bands

_MOSTLY_VOICE = 0.5
"""The `Impression.voice` above which there is little else."""
_PARTIALS_HZ = (150, 2000)
"""Where a voice's partials are strong, and lie in bands of their own."""
_ENVELOPE_BANDS = 9
_HELD_FRAMES = 2
"""A lag of about 90 ms, in which the pitch of speech moves on and that of a sung note does not."""


@dataclass(frozen=True, kw_only=True)
class Impression:
    voice: float
    """The share of the sound that is sung or spoken."""
    steadiness: float
    """How alike the voice's partials are a moment later, up to one. Song holds its notes."""
    places: Sequence[Position]
    """The sources' places, if they stand apart. All positions are between the file's channels."""
    band: tuple[Source, ...]
    """The sources to separate it into, if it is a band."""
    talkers: int
    """How many people take turns, if it is mostly speech. Otherwise zero."""
    is_pitched: bool = False
    """Whether it has next to no drums or noise."""


def first_impression(project: Project, corrected: Corrected) -> Steps[Impression]:
    """Classify a recording. The voice is judged a third and two thirds of the way through."""
    recording, cache = corrected.recording, corrected.cache
    space = Space.MONO
    places: list[Position] = []
    movers: list[Position] = []
    unguided = replace(project, sources=())
    if recording.channels >= max(project.settings.pair):
        points = yield from unmeasured(directions_of(project, recording, cache))
        space, places = yield from unmeasured(find(points, room_margin=room_margin(project)))
        space = chosen_space(project, space)
        if movers := (yield from movers_in(unguided, recording, cache)):
            space, places = Space.PANNED, (yield from free_places(unguided, recording, cache))
    embedder = Embedder(recording, project.settings.pair_indices, cache)
    sound = np.zeros(len(CLASSES))
    panned = [] if space is Space.ROOM else places
    by_place = np.zeros((len(panned), len(CLASSES)))
    voices = []
    for index in {len(embedder.tiles) * thirds // 3 for thirds in (1, 2)}:
        embedding = yield from embedder.at(embedder.tiles[index])
        by_class = embedding.classes * embedding.loudness
        sound += by_class.sum(axis=(0, 1))
        by_class = by_class[: len(embedder.bands)]
        by_place += np.tensordot(points_at(panned, embedding, embedder.bands), by_class)
        voices.append(by_class[..., CLASSES.index("voice")])
    recorded = corrected.correction.recorded_position
    band = band_sources(panned, by_place, sound, are_apart=space is Space.PANNED)
    voice = float(sound[CLASSES.index("voice")] / (sound.sum() + TINY))
    talkers = (yield from talkers_in(recording)) if voice > _MOSTLY_VOICE else 0
    are_apart = space in (Space.PANNED, Space.ROOM) and len(places) > 1
    if talkers > 1 and talkers != len(places) and not movers:  # close microphones give false places
        are_apart = False
    return Impression(
        voice=voice,
        talkers=talkers,
        is_pitched=is_pitched(sound),
        steadiness=_steadiness(np.concatenate(voices, axis=1), embedder.bands),
        places=[recorded(place) for place in places if are_apart],
        band=tuple(replace(s, position=s.position and recorded(s.position)) for s in band),
    )


def _steadiness(magnitude: Array, bands: Bands) -> float:
    """The autocorrelation in time of ``(bands, frames)`` magnitudes, without their envelope."""
    low_hz, high_hz = _PARTIALS_HZ
    level = np.sqrt(magnitude[(bands.frequencies > low_hz) & (bands.frequencies < high_hz)])
    partials = level - uniform_filter1d(level, _ENVELOPE_BANDS, axis=0)
    later = partials[:, _HELD_FRAMES:] * partials[:, :-_HELD_FRAMES]
    return float(later.sum() / (np.square(partials).sum() + TINY))

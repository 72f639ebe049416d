"""Finding the other places where a sound comes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.errors import UnweaveError
from unweave.project.removals import LEAST_LIKENESS
from unweave.removal.passing import LONGEST_S
from unweave.removal.places import Place, neighbours_of
from unweave.removal.remainder import Sound
from unweave.removal.spectra import magnitudes
from unweave.removal.surroundings import survey
from unweave.removal.template import Template, best_frames
from unweave.runtime.steps import Step, Steps, map_in_steps

_MOST_TEMPLATES = 3
_BLOCK_FRAMES = 800
"""About 20 s, over which the background is taken to be the same."""
_MOST_OVERLAP = 0.2
"""The share of a match that may lie on a known place."""


@dataclass(frozen=True)
class Match:
    place: Place
    likeness: float
    """Up to one, for the very same sound in silence."""


def find_similar(
    sound: Sound, places: Sequence[Place], least: float = LEAST_LIKENESS
) -> Steps[list[Match]]:
    """The places besides ``places`` that are at least so like one of them, in the order of time."""
    yield Step(0)
    models = _models(sound, places)
    if not models:
        raise UnweaveError(
            f"Only a sound of up to {LONGEST_S:g} s, with something around it, can be looked for."
        )
    stft = models[0][1].bands.stft
    times = stft.times(sound.frames)
    margin = max(len(template.times) for _, template in models)

    def likeness_in(block: slice) -> Array:
        first = max(block.start - margin, 0)
        clip = sound.clip(
            slice(first * stft.hop, min((block.stop + margin) * stft.hop, sound.frames))
        )
        heard = magnitudes(stft.analyse(clip.samples), models[0][1].bands)
        inside = slice(block.start - first, block.stop - first)
        return np.array([template.likeness_along(heard)[inside] for _, template in models])

    blocks = yield from map_in_steps(likeness_in, even_slices(len(times), _BLOCK_FRAMES))
    by_model = np.concatenate(blocks, axis=1)
    likeness = by_model.max(axis=0)
    reach_s = (0.5 - _MOST_OVERLAP) * margin * stft.hop_s
    for place in places:
        likeness[
            slice(*np.searchsorted(times, (place.time[0] - reach_s, place.time[1] + reach_s)))
        ] = -1
    matches = []
    for frame in sorted(best_frames(likeness, margin, least)):
        place, template = models[by_model[:, frame].argmax()]
        centre_s = float(times[frame]) + place.centre_s - template.centre_s
        matches.append(Match(place.moved_to(centre_s, sound.duration), float(likeness[frame])))
    return matches


def _models(sound: Sound, places: Sequence[Place]) -> list[tuple[Place, Template]]:
    """A few of the places, evenly spread, each with its template."""
    short = [n for n, place in enumerate(places) if place.time[1] - place.time[0] <= LONGEST_S]
    models = []
    for index in short[:: -(-len(short) // _MOST_TEMPLATES) or 1]:
        if template := survey(sound, places[index], neighbours_of(index, places)).template:
            models.append((places[index], template))
    return models

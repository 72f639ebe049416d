"""Finding the other places where a sound comes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array, even_slices
from unweave.errors import UnweaveError
from unweave.project.marks import Span
from unweave.project.removals import LEAST_LIKENESS, USUAL_LIKENESS
from unweave.removal import click_search
from unweave.removal.click_search import Click
from unweave.removal.clicks import TIGHT_S, clicks_in, selected_clicks
from unweave.removal.passing import LONGEST_S
from unweave.removal.places import Place, neighbours_of
from unweave.removal.remainder import Sound
from unweave.removal.spectra import magnitudes
from unweave.removal.surroundings import survey
from unweave.removal.template import Template, best_frames
from unweave.runtime.steps import Step, Steps, map_in_steps

_MOST_TEMPLATES = 3
_BLOCK_FRAMES = 800
"""A block of about 20 s, over which the background is taken to be the same."""
_MOST_OVERLAP = 0.2
"""The share of a match that may lie on a known place."""

_CLICK_SENSITIVITY = 0.7
_CLICK_LIKENESSES = (0.0, USUAL_LIKENESS, 1.0)
_CLICK_STRENGTHS_DB = (6, 14, 30)
_CLICK_SIZES_DB = (-24, -12, 0)
"""The strengths, and the sizes against the selected click, that give those likenesses."""
_CLICK_SLACK = 1.3
"""How many times as long as a selected click a match may be."""
_CLICK_MARGIN_S = 0.001
_ANY_CLICK = Click(0, 0, strength_db=0, size=TINY)
"""The model for a selection too short for a spectrogram, in which nothing stands out."""


@dataclass(frozen=True)
class Match:
    place: Place
    likeness: float
    """The likeness, which is one for the very same sound in silence."""


def find_similar(
    sound: Sound, places: Sequence[Place], least: float = LEAST_LIKENESS
) -> Steps[list[Match]]:
    """The places besides ``places`` that are at least so like one of them, in the order of time."""
    yield Step(0)
    if clicks := _click_models(sound, places):
        return (yield from _similar_clicks(sound, places, clicks, least))
    return (yield from _similar_spectrograms(sound, places, least))


def _click_models(sound: Sound, places: Sequence[Place]) -> list[Click]:
    """The largest click in each of a few places. Empty unless all of those hold only clicks."""
    models = []
    for place in places[:: -(-len(places) // _MOST_TEMPLATES) or 1]:
        if mended := selected_clicks(sound, sound.span(place.time)):
            models.append(mended.largest)
        elif place.time[1] - place.time[0] <= TIGHT_S:
            models.append(_ANY_CLICK)
        else:
            return []
    return models


def _similar_clicks(
    sound: Sound, places: Sequence[Place], models: Sequence[Click], least: float
) -> Steps[list[Match]]:
    """Find clicks, each as alike as it stands out, unless far smaller than the selected ones."""
    rate = sound.sample_rate
    size = min(model.size for model in models)
    longest_s = _CLICK_SLACK * max(model.stop - model.start for model in models) / rate
    found = yield from clicks_in(
        sound, slice(0, sound.frames), _CLICK_SENSITIVITY, max(longest_s, click_search.LONGEST_S)
    )
    starts, stops = np.array([place.time for place in places]).T * rate
    matches = []
    for click in found.clicks:
        likeness = min(
            np.interp(click.strength_db, _CLICK_STRENGTHS_DB, _CLICK_LIKENESSES),
            np.interp(10 * np.log10(click.size / size), _CLICK_SIZES_DB, _CLICK_LIKENESSES),
        )
        if likeness >= least and not ((starts < click.stop) & (stops > click.start)).any():
            start, stop = click.start / rate - _CLICK_MARGIN_S, click.stop / rate + _CLICK_MARGIN_S
            time = (round(max(start, 0), 4), min(round(stop, 4), sound.duration))
            matches.append(Match(Place(time, (Span(time),)), float(likeness)))
    return matches


def _similar_spectrograms(
    sound: Sound, places: Sequence[Place], least: float
) -> Steps[list[Match]]:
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

"""The recipe of `auto` for two sources, of which one is an unwanted sound in the other.

Such a sound is absent most of the time, or never changes. GEM assumes neither, and gives it far
too much. Removing it instead gains 14 dB for a passing sound, and 5 for steady noise. All gains
here are in mean SDR on the validation set.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.project.marks import Band, is_fix
from unweave.project.ranges import merged_ranges, ranges_without
from unweave.project.removals import USUAL_LIKENESS
from unweave.project.settings import Settings
from unweave.project.values import Project, Source
from unweave.recipes.base import Outcome
from unweave.removal import hum, noise
from unweave.removal.novelty import novelty
from unweave.removal.passing import LONGEST_S, passing_sound
from unweave.removal.places import Place, neighbours_of, places_of
from unweave.removal.remainder import Patch, Patches, Remainder
from unweave.removal.similar import find_similar
from unweave.removal.spectra import bands_for, magnitudes
from unweave.runtime.stages import nth, unmeasured
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import WorkCache

PASSING = "passing"
"""The kind that asks for this recipe, whatever the sound is like."""
_LEAST_NOVELTY = 0.12
"""The `novelty` above which a marked sound is taken for a passing one. The test
gains 5 to 6 dB for a painted instrument, and costs a passing sound 0.9 dB."""
_MOST_COVERED = 0.65
"""The share of the recording's time above which a sound is a part of the programme. The test
gains 0.7 dB for a painted instrument."""
_SLACK_S = 0.25
"""The longest gap between a source's marks and silent ranges that still counts as silent."""
_MOST_WAVERING = 0.5
"""The largest standard deviation of steady noise's log magnitude, smoothed over `_WAVERING_S`.
The test gains 0.6 dB where the "noise" is music."""
_WAVERING_S = 0.2


class UnwantedRecipe:
    """Serves the blocks of a removal that was computed for the whole recording."""

    settled = True

    def __init__(self, title: str, index: int, taken: Patches) -> None:
        self.title = title
        self._index = index
        self._taken = taken

    def separate(self, clip: Recording) -> Steps[Outcome]:
        yield Step(1)
        stems = np.zeros((2, *clip.samples.shape), np.float32)
        self._taken.add_to(stems[self._index], clip.start)
        stems[1 - self._index] = clip.samples - stems[self._index]
        return Outcome(stems)


def unwanted_recipe(
    project: Project, recording: Recording, cache: WorkCache
) -> Steps[UnwantedRecipe | None]:
    """The recipe, or None unless the project describes only a passing sound or a steady noise."""
    sources = project.sources
    if len(sources) != 2 or not leaves_all_to_auto(project.settings):
        return None
    for index, (source, other) in enumerate([sources, sources[::-1]]):
        if not (_has_only_simple_guides(source) and _has_only_simple_guides(other)):
            continue
        if other.examples or _has_hints(other):
            continue
        if _is_steady_noise(source, recording):
            taken = yield from _steady(source, recording, cache)
            return UnwantedRecipe("Steady noise, learned where it is alone", index, taken)
        if source.kind == PASSING or (other.is_rest and other.kind == "any"):
            places = yield from _places(source, recording, cache)
            if places:
                taken = yield from _passing(places, recording, cache, project.settings.seed)
                return UnwantedRecipe(_passing_title(source, places), index, taken)
    return None


def leaves_all_to_auto(settings: Settings) -> bool:
    chosen = (settings.iterations, settings.window_ms, settings.window_samples)
    return settings.method == "auto" and settings.evidence and not any(chosen)


def _has_only_simple_guides(source: Source) -> bool:
    guides = (source.position, source.pitch, source.score, source.reference, source.response)
    return (
        not (any(guides) or source.components or source.notes)
        and source.model == Source(name="any").model
    )


def _has_hints(source: Source) -> bool:
    return not all(map(is_fix, source.marks))


def _is_steady_noise(source: Source, recording: Recording) -> bool:
    """Whether a source is noise with one example, in this recording, that keeps its level."""
    if source.kind != "noise" or len(source.examples) != 1 or _has_hints(source):
        return False
    [example] = source.examples
    if example.audio or not example.time:
        return False
    clip = recording.clip(recording.span(example.time)).excerpt(20)
    if clip.duration < noise.SHORTEST_ALONE_S or not clip.samples.any():
        return False
    bands = bands_for(noise.WINDOWS_S[0], clip.sample_rate)
    heard = magnitudes(bands.stft.analyse(clip.samples), bands)[:, 1:-2].astype(np.float64)
    level = uniform_filter1d(heard, round(_WAVERING_S / bands.stft.hop_s), axis=1)
    wavering = np.log(np.abs(level) + TINY).std(axis=1)
    return bool(np.average(wavering, weights=heard.mean(axis=1) + TINY) < _MOST_WAVERING)


def _steady(source: Source, recording: Recording, cache: WorkCache) -> Steps[Patches]:
    """Estimate any hum, and then the noise that is left. Where there is a hum, that gains 13 dB."""
    alone = source.examples[0].time

    def make() -> Steps[Patches]:
        patches = []
        if found := (yield from nth(0, 4, hum.hum(recording))):
            patches.append(Patch(0, found.samples))
        left = Remainder(recording, [recording.samples], Patches(tuple(patches)))
        return Patches([*patches, Patch(0, (yield from noise.steady_noise(left, alone)))])

    return cache.recall(("steady", alone), make, _bytes_of)


def _places(source: Source, recording: Recording, cache: WorkCache) -> Steps[list[Place]]:
    """Find the marked places and similar ones. Empty if the source is not a passing sound.

    The similar ones gain 8 dB, and trusting silent ranges over the test of novelty gains 2.
    """
    if source.kind not in ("any", "noise", PASSING) or source.examples:
        return []
    marked = places_of(source.marks, recording.duration)
    if not marked or any(isinstance(mark, Band) for mark in source.marks):
        return []
    if _is_silent_elsewhere(source, marked, recording.duration) and not _covers_most(
        marked, recording
    ):
        return marked
    if all(place.time[1] - place.time[0] > LONGEST_S for place in marked):
        return marked if source.kind == PASSING else []  # a minute's novelty takes 15 s
    hinted = places_of([mark for mark in source.marks if not is_fix(mark)], recording.duration)
    if source.kind != PASSING and not (yield from unmeasured(_are_novel(hinted, recording, cache))):
        return []
    search = partial(find_similar, recording, marked, USUAL_LIKENESS)
    try:
        matches = yield from unmeasured(cache.recall(("similar", *marked), search, len))
    except UnweaveError:  # too little surrounds the marks to look for more
        matches = []
    places = sorted([*marked, *(match.place for match in matches)], key=lambda place: place.time)
    return places if source.kind == PASSING or not _covers_most(places, recording) else []


def _is_silent_elsewhere(source: Source, marked: Sequence[Place], duration: float) -> bool:
    unknown = [(0.0, duration)]
    for time in [*source.silent, *(place.time for place in marked)]:
        unknown = ranges_without(unknown, time)
    return all(stop - start < _SLACK_S for start, stop in unknown)


def _covers_most(places: Sequence[Place], recording: Recording) -> bool:
    covered = sum(stop - start for start, stop in merged_ranges(place.time for place in places))
    return covered > _MOST_COVERED * recording.duration


def _are_novel(places: Sequence[Place], recording: Recording, cache: WorkCache) -> Steps[bool]:
    """Whether every place is unlike its surroundings."""
    for index, place in enumerate(places):
        yield Step(0)
        others = neighbours_of(index, places)
        if (value := cache.get(("novelty", place, others))) is None:
            value = novelty(recording, place, others)
            cache.put(("novelty", place, others), value, 0)
        if value < _LEAST_NOVELTY:
            return False
    return bool(places)


def _passing(
    places: Sequence[Place], recording: Recording, cache: WorkCache, seed: int
) -> Steps[Patches]:
    patches = []
    for index, place in enumerate(places):
        others = neighbours_of(index, places)
        make = partial(passing_sound, recording, place, others, seed=seed)
        work = cache.recall((place, others, seed), make, lambda taken: taken.samples.nbytes)
        taken = yield from nth(index, len(places), work)
        patches.append(Patch(recording.span(place.time).start, taken.samples))
    return Patches(patches)


def _passing_title(source: Source, places: Sequence[Place]) -> str:
    where = "one place" if len(places) == 1 else f"{len(places)} places"
    advice = "" if source.kind == PASSING else ". If it plays throughout, give it a kind"
    return f"A passing sound, in {where}{advice}"


def _bytes_of(patches: Patches) -> int:
    return sum(patch.samples.nbytes for patch in patches.members)

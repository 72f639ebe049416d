"""A passing sound, such as a cough or a ring, told from the programme that surrounds it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.removal import filling, throughout
from unweave.removal.clicks import selected_clicks
from unweave.removal.cues import MOST_TWINS
from unweave.removal.direction import by_direction
from unweave.removal.headroom import limit_to_envelope
from unweave.removal.masks import samples_of, unwanted_share
from unweave.removal.over_speech import with_leftovers
from unweave.removal.places import Place
from unweave.removal.remainder import Sound
from unweave.removal.spectra import bands_for, magnitudes
from unweave.removal.surroundings import REACH_S, Surroundings, region_of, survey
from unweave.removal.template import Alignment, Template
from unweave.removal.view import view_of
from unweave.runtime import mapped_arrays
from unweave.runtime.stages import nth, unmeasured
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import parallel_map
from unweave.transforms.blocks import cut_into_blocks, ramp

WINDOWS_S = (0.032, 0.064, 0.096)
"""The windows. The sound is the mean of what is found under each."""
LONGEST_S = 6.0
"""The longest place that is done in one piece."""
_PIECE_HOP_S = 0.025
_EDGE_S = 0.003
"""The fade inside either end of a place."""
_MOST_ALIGNED = 3
_TWIN_REACH_S = 1.0
"""The margin of a twin's clip: more than its alignment and the margins of a view."""
LEAST_TWIN_LIKENESS = 0.2


@dataclass(frozen=True, eq=False)
class Taken:
    samples: Array
    """The sound's ``(frames, channels)``, over exactly the time of its place."""
    hidden_s: float = 0.0
    """How long the sound hid the programme completely."""
    share: float = 1.0
    """The share of the marked magnitude that was taken."""


def passing_sound(
    sound: Sound, place: Place, others: Sequence[Place] = (), *, fill: bool = False, seed: int = 0
) -> Steps[Taken]:
    """What to subtract at one place. ``others`` are further places of the sound, nearest first."""
    yield Step(0)
    span = sound.span(place.time)
    if mended := selected_clicks(sound, span):
        taken = Taken(mended.samples)
    else:
        taken = yield from _from_spectrograms(sound, place, others, fill=fill, seed=seed)
    yield from unmeasured(limit_to_envelope(taken.samples, sound, span.start))
    return taken


def _from_spectrograms(
    sound: Sound, place: Place, others: Sequence[Place], *, fill: bool, seed: int
) -> Steps[Taken]:
    span = sound.span(place.time)
    length = span.stop - span.start
    if throughout.is_throughout(sound, place):
        taken = Taken((yield from throughout.above_neighbouring_bands(sound, place)))
    elif length > LONGEST_S * sound.sample_rate:
        taken = yield from _in_pieces(sound, place, fill=fill, seed=seed)
    else:
        taken = yield from _at_once(sound, place, others, fill=fill, seed=seed)
    edge = min(round(_EDGE_S * sound.sample_rate), length // 2)
    if span.start > 0:
        taken.samples[:edge] *= ramp(edge)
    if span.stop < sound.frames:
        taken.samples[length - edge :] *= ramp(edge)[::-1]
    return taken


def _at_once(
    sound: Sound, place: Place, others: Sequence[Place], *, fill: bool, seed: int
) -> Steps[Taken]:
    surroundings = survey(sound, place, others)
    if surroundings.template is None:
        return Taken((yield from throughout.above_neighbouring_bands(sound, place)))
    yield Step(0.2)
    centres = [*(other.centre_s for other in others), *surroundings.repeats]
    twins = _twins(sound, surroundings.template, centres)
    yield Step(0.35)
    estimate = partial(_under_window, surroundings, twins, seed)
    samples = np.mean(parallel_map(estimate, WINDOWS_S), axis=0)
    yield Step(0.7)
    samples = yield from with_leftovers(surroundings, samples)
    yield Step(0.85)
    if sound.channels > 1:
        samples = by_direction(surroundings, samples)
    hole = filling.Hole(surroundings, samples)
    return Taken(hole.filled() if fill else samples, hole.seconds, _share_of(surroundings, samples))


def _share_of(surroundings: Surroundings, taken: Array) -> float:
    clip = surroundings.clip
    bands = bands_for(WINDOWS_S[0], clip.sample_rate)
    place = surroundings.place
    region = region_of(place, bands, place.time[0] + bands.stft.times(len(taken)))
    part, whole = (
        np.sum(region * magnitudes(bands.stft.analyse(samples), bands), dtype=np.float64)
        for samples in (taken, clip.samples[surroundings.span])
    )
    return float(part / (whole + TINY))


def _twins(
    sound: Sound, template: Template, centres: Sequence[float]
) -> list[tuple[Recording, Alignment]]:
    """The most alike of the occurrences around these seconds, each with a clip of it."""
    reach = template.times[-1] - template.centre_s + _TWIN_REACH_S

    def twin(centre_s: float) -> tuple[Recording, Alignment]:
        clip = sound.clip(sound.span((centre_s - reach, centre_s + reach)))
        return clip, template.aligned(clip, centre_s)

    twins = parallel_map(twin, centres[:_MOST_ALIGNED])
    alike = [each for each in twins if each[1].likeness >= LEAST_TWIN_LIKENESS]
    return sorted(alike, key=lambda each: -each[1].likeness)[:MOST_TWINS]


def _under_window(
    surroundings: Surroundings,
    twins: Sequence[tuple[Recording, Alignment]],
    seed: int,
    window_s: float,
) -> Array:
    """``(frames, channels)`` of the place: the sound, as it appears under one window."""
    span = surroundings.span
    view = view_of(surroundings, twins, window_s, seed)
    if view is None:
        return np.zeros_like(surroundings.clip.samples[span])
    mask = view.region.copy()
    mask[view.rows] *= unwanted_share("sound", view.cues)
    spectrum = view.bands.expand(mask) * view.spectrum
    return samples_of(spectrum, view.bands.stft, span, first_frame=view.frames.start)


def _in_pieces(sound: Sound, place: Place, *, fill: bool, seed: int) -> Steps[Taken]:
    """Remove a place in pieces, each put between what comes before the whole place and after it."""
    rate = sound.sample_rate
    span = sound.span(place.time)
    before = sound.clip(sound.span((place.time[0] - REACH_S, place.time[0]))).samples
    after = sound.clip(sound.span((place.time[1], place.time[1] + REACH_S))).samples
    samples = mapped_arrays.zeros((1, span.stop - span.start, sound.channels))
    hop = round(_PIECE_HOP_S * rate)
    blocks = cut_into_blocks(slice(0, samples.shape[1]), round(LONGEST_S * rate), hop)
    hidden_s = 0.0
    share = 0.0
    for index, block in enumerate(blocks):
        piece = sound.clip(slice(span.start + block.span.start, span.start + block.span.stop))
        spliced = Recording(np.concatenate([before, piece.samples, after]), rate)
        time = (piece.start / rate, (piece.start + piece.frames) / rate)
        centre_s = (len(before) + piece.frames / 2) / rate
        moved = replace(place, time=time).moved_to(centre_s, spliced.duration)
        taken = yield from nth(
            index, len(blocks), _at_once(spliced, moved, (), fill=fill, seed=seed)
        )
        block.add(samples, taken.samples[None])
        hidden_s += taken.hidden_s
        share = max(share, taken.share)
    return Taken(samples[0], hidden_s, share)

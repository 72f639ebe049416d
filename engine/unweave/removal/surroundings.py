"""A selected sound among what surrounds it: where the programme plays alone, and where the same
sound comes again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.guidance import raster
from unweave.project.base import TimeRange
from unweave.removal.places import Place
from unweave.removal.programme import explain
from unweave.removal.remainder import Sound
from unweave.removal.spectra import bands_for, magnitudes
from unweave.removal.template import WINDOW_S, Template, best_frames
from unweave.transforms.bands import Bands

REACH_S = 6.0
"""How far on either side the programme is learned from."""
LEAST_ALONE_S = 0.3
"""The least time of the programme alone from which anything can be learned."""
_SUSPECT_LIKENESS = 0.2
"""The least likeness of a repeat, while the sound is not yet told from the programme under it."""
_REPEAT_LIKENESS = 0.35
_MOST_LEFT_OUT = 0.65
"""The share of the surroundings that repeats may take away."""


def region_of(place: Place, bands: Bands, times: Array) -> Array:
    """``(bands, frames)`` from 0 to 1: where a place's marks allow the sound to be."""
    start, stop = place.time
    half_hop_s = bands.stft.hop_s / 2
    during = (times > start - half_hop_s) & (times < stop + half_hop_s)
    return np.maximum(raster.paint(place.marks, bands, times), 0) * during


@dataclass(frozen=True, eq=False)
class Surroundings:
    clip: Recording
    """The place, and `REACH_S` on either side."""
    place: Place
    spoiled: tuple[TimeRange, ...]
    """Other times at which the programme is not alone."""
    repeats: tuple[float, ...] = ()
    """The middle of each of those that was found, and not marked."""
    template: Template | None = None
    """The sound's template. None if there is too little to learn the programme from."""

    @property
    def span(self) -> slice:
        """The samples of the clip that the place covers."""
        rate = self.clip.sample_rate
        return slice(*(round(time * rate) - self.clip.start for time in self.place.time))

    def alone(self, times: Array, window_s: float) -> Array:
        """``(frames,)``: whether the programme plays alone under the window at each time."""
        ranges = [self.place.time, *self.spoiled]
        widened = [(start - window_s / 3, stop + window_s / 3) for start, stop in ranges]
        return raster.silence(widened, times, hop_s=1e-6) == 0


def survey(sound: Sound, place: Place, others: Sequence[Place]) -> Surroundings:
    """Survey a place. ``others`` are known places of the same sound. Unmarked repeats are looked
    for too, or the sound would be learned as a part of the programme."""
    start, stop = place.time
    clip = sound.clip(sound.span((start - REACH_S, stop + REACH_S)))
    bands = bands_for(WINDOW_S, sound.sample_rate)
    times = clip.times(bands.stft.times(clip.frames))
    known = Surroundings(clip, place, tuple(other.time for other in others))
    if known.alone(times, WINDOW_S).sum() * bands.stft.hop_s < LEAST_ALONE_S:
        known = replace(known, spoiled=())
    is_alone = known.alone(times, WINDOW_S)
    region = region_of(place, bands, times)
    frames = np.flatnonzero(region.any(axis=0))
    if not len(frames) or is_alone.sum() * bands.stft.hop_s < LEAST_ALONE_S:
        return known
    during = slice(frames[0], frames[-1] + 1)
    region = region[:, during]
    heard = magnitudes(bands.stft.analyse(clip.samples), bands)
    template = Template(
        bands=bands,
        times=times[during],
        magnitudes=heard[:, during],
        weight=region,
        background=np.median(heard[:, is_alone], axis=1, keepdims=True),
        floor=float(np.average(heard[:, during], weights=region)) + TINY,
    )

    suspicious = _with_repeats(known, template, heard, times, _SUSPECT_LIKENESS)
    around = heard[:, suspicious.alone(times, WINDOW_S)]
    share = explain(template.magnitudes, around, region, seed=0).share
    template = replace(
        template,
        magnitudes=template.magnitudes * np.sqrt(share),
        weight=region * (uniform_filter(share**2, 3) + np.float32(0.01)),
    )
    return _with_repeats(known, template, heard, times, _REPEAT_LIKENESS)


def _with_repeats(
    known: Surroundings, template: Template, heard: Array, times: Array, least: float
) -> Surroundings:
    """Leave the likeliest repeats out of the programme, as long as enough of it remains."""
    is_alone = known.alone(times, WINDOW_S)
    fewest = max((1 - _MOST_LEFT_OUT) * is_alone.sum(), LEAST_ALONE_S / template.bands.stft.hop_s)
    likeness = np.where(is_alone, template.likeness_along(heard), -1)
    result = replace(known, template=template)
    for frame in best_frames(likeness, len(template.times), least):
        shift = float(times[frame]) - template.centre_s
        time = (known.place.time[0] + shift, known.place.time[1] + shift)
        wider = replace(
            result,
            spoiled=(*result.spoiled, time),
            repeats=(*result.repeats, float(times[frame])),
        )
        if wider.alone(times, WINDOW_S).sum() < fewest:
            break
        result = wider
    return result

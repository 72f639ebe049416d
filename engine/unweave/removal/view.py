"""A selected sound under one length of window, ready for the network."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.removal.cues import Twin, sound_cues
from unweave.removal.programme import explain
from unweave.removal.spectra import bands_for, magnitudes, magnitudes_at
from unweave.removal.surroundings import Surroundings, region_of
from unweave.removal.template import Alignment
from unweave.transforms.bands import Bands

_MARGIN_S = 0.2
_MARGIN_BANDS = 12
"""What the network sees beside the selection."""


@dataclass(frozen=True, eq=False)
class View:
    bands: Bands
    frames: slice
    """The frames of the place and a margin, in the transform of the surroundings' clip."""
    spectrum: Array
    """``(channels, bins, frames)``."""
    region: Array
    """The ``(bands, frames)`` selection, with soft edges."""
    rows: slice
    """The bands of the region, and a margin."""
    cues: Array
    """``(rows, frames, cues)``."""


def view_of(
    surroundings: Surroundings,
    twins: Sequence[tuple[Recording, Alignment]],
    window_s: float,
    seed: int,
) -> View | None:
    """The view of a place, or None if the marks cover no point under this window."""
    clip = surroundings.clip
    template = surroundings.template
    assert template
    bands = bands_for(window_s, clip.sample_rate)
    times = clip.times(bands.stft.times(clip.frames))
    start, stop = surroundings.place.time
    frames = slice(*np.searchsorted(times, (start - _MARGIN_S, stop + _MARGIN_S)))
    region = region_of(surroundings.place, bands, times[frames])
    region = uniform_filter(maximum_filter(region, 3), 3)
    region = np.where(region > 1e-4, region, 0).astype(np.float32)
    covered = np.flatnonzero(region.any(axis=1))
    is_alone = surroundings.alone(times, window_s)
    if not (len(covered) and is_alone.any()):
        return None

    spectrum = bands.stft.analyse(clip.samples)
    heard = magnitudes(spectrum, bands)
    explanation = explain(heard[:, frames], heard[:, is_alone], region, seed)
    from_centre = times[frames] - template.centre_s
    aligned = [
        Twin(
            magnitudes_at(sound, bands, at.centre_s + at.stretch * from_centre, pitch=at.pitch),
            at.likeness,
        )
        for sound, at in twins
    ]
    rows = slice(max(covered[0] - _MARGIN_BANDS, 0), covered[-1] + 1 + _MARGIN_BANDS)
    cues = sound_cues(explanation, region, aligned, bands)[rows]
    return View(bands, frames, spectrum[..., frames], region, rows, cues)

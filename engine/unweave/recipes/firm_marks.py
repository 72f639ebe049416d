"""Firm marks, carried out on the stems of any method.

A firm mark multiplies its source's share of the magnitude, where a spectral editor would set it to
all or nothing. So the model still decides which points inside a sloppy box move first. The stems
keep their own waveforms, and only the sound that changes hands is filtered.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import convolve1d

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.guidance import raster
from unweave.project.marks import is_firm
from unweave.project.ranges import merged_ranges
from unweave.project.values import Source
from unweave.recipes.base import USUAL_WINDOW_S
from unweave.recipes.postprocessing import silence
from unweave.runtime.steps import Steps
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import add_filtered
from unweave.transforms.stft import Stft

_LOG_GAIN = 3.0
"""Of one stroke. At 2, what a stroke turned away fell by only 6 dB on `singing`."""
_DOUBT = 0.03
"""Added to every share under a stroke, so that a source that had nothing there can still gain."""
_MOST_STROKES = 8
"""On one point. More would change nothing that can be heard, and overflow."""
_BAND_WIDTH = 0.01
_SOFT_EDGE = (0.25, 0.5, 0.25)
"""Over bands and over frames. A hard edge in frequency rings, and one in time clicks."""


def carry_out_orders(stems: Array, clip: Recording, sources: Sequence[Source]) -> Steps[None]:
    """Apply the sources' firm marks, and then their silent ranges, to a clip's
    ``(sources, frames, channels)`` stems. In place; they add up to what they did before."""
    if any(is_firm(mark) for source in sources for mark in source.marks):
        yield from _obey_firm_marks(stems, clip, sources)
    silence(stems, clip, [source.silent for source in sources])


def _obey_firm_marks(stems: Array, clip: Recording, sources: Sequence[Source]) -> Steps[None]:
    stft = Stft.lasting(USUAL_WINDOW_S, clip.sample_rate, overlap=4)
    bands = pooled(stft, _BAND_WIDTH)
    times = clip.times(stft.times(clip.frames))
    strokes = np.stack([raster.firm_strokes(source.marks, bands, times) for source in sources])
    for axis in (1, 2):
        strokes = convolve1d(strokes, _SOFT_EDGE, axis=axis, mode="nearest")
    spans = _spans_of(np.flatnonzero(strokes.any(axis=(0, 1))), stft, clip.frames)
    if not spans:
        return
    side_by_side = np.concatenate(list(stems), axis=1)

    def change(spectrum: Array, frames: slice) -> Array:
        images = spectrum.reshape(len(stems), clip.channels, *spectrum.shape[1:])
        planes = np.stack([bands.expand(plane[:, frames]) for plane in strokes])
        touched = np.flatnonzero(planes.any(axis=(0, 2)))
        changes = np.zeros_like(images)
        changes[:, :, touched] = _transfer(images[:, :, touched], planes[:, touched])
        return changes

    for span in spans:
        yield from add_filtered(stems[:, span], side_by_side, stft, change, start=span.start)


def _spans_of(frames: Array, stft: Stft, length: int) -> list[slice]:
    """The samples that these frames cover, as spans that do not overlap."""
    windows = [(stft.first_sample(frame), (frame + 1) * stft.hop) for frame in frames.tolist()]
    return [
        slice(max(int(start), 0), min(int(stop), length)) for start, stop in merged_ranges(windows)
    ]


def _transfer(images: Array, strokes: Array) -> Array:
    """What to add to ``(sources, channels, bins, frames)`` images, which sums to zero over the
    sources. ``strokes`` is ``(sources, bins, frames)``, negative for "not here"."""
    shares = normalised(np.sqrt(np.square(np.abs(images), dtype=np.float64).sum(axis=1)))
    doubt = _DOUBT * np.minimum(np.abs(strokes).max(axis=0), 1)
    gains = np.exp(_LOG_GAIN * np.clip(strokes, -_MOST_STROKES, _MOST_STROKES))
    wanted = normalised((shares + doubt) * gains)
    leaving = np.maximum(1 - wanted / np.maximum(shares, 1e-20), 0)[:, None] * images
    claims = normalised(np.maximum(wanted - shares, 0))[:, None]
    return claims * leaving.sum(axis=0) - leaving

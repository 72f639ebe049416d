"""Fixes, applied to the stems of any method.

A fix multiplies its source's share of the magnitude, where a spectral editor would set it to
all or nothing. So the model still decides which points inside a sloppy box move first. The stems
keep their own waveforms, and only the sound that changes hands is filtered.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs
from scipy.ndimage import convolve1d

from unweave.arrays import Array, even_slices, normalised
from unweave.audio.recording import Recording
from unweave.guidance import raster
from unweave.project.marks import is_fix
from unweave.project.ranges import merged_ranges
from unweave.project.values import BLEED, Source
from unweave.recipes.base import USUAL_WINDOW_S
from unweave.recipes.postprocessing import silence
from unweave.runtime.steps import Steps, map_in_steps
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import overlap_add
from unweave.transforms.stft import Stft

_LOG_GAIN = 3.0
"""The log gain of one stroke. At 2, what a stroke turned away fell by only 6 dB on `singing`."""
_SHARE_FLOOR = 0.03
"""The floor of every share under a stroke, so that a source with nothing there can still gain."""
_MOST_STROKES = 8
"""The most strokes on one point. More would change nothing that can be heard, and overflow."""
_BAND_WIDTH = 0.01
_SOFT_EDGE = (0.25, 0.5, 0.25)
"""The smoothing over bands and frames. A hard edge in frequency rings, and one in time clicks."""
_PIECE_FRAMES = 40
"""One thread's piece: about a second, so that even one stroke has work for two cores."""


def apply_fixes(stems: Array, clip: Recording, sources: Sequence[Source]) -> Steps[None]:
    """Apply the sources' fixes, and then their silent ranges, to a clip's
    ``(sources, frames, channels)`` stems. In place; they add up to what they did before."""
    takers = [n for n, s in enumerate(sources) if s.kind == BLEED and not s.microphones]
    if takers and any(source.microphones for source in sources):
        yield from _apply_beside_the_bleed(stems, clip, sources, takers[0])
        return
    if len(stems) > 1 and any(is_fix(mark) for source in sources for mark in source.marks):
        yield from _apply_fix_strokes(stems, clip, sources)
    silence(stems, clip, [source.silent for source in sources])


def apply_fixes_to_microphones(
    cleaned: Array, clip: Recording, sources: Sequence[Source]
) -> Steps[None]:
    """Do so to ``(frames, channels)``, which hold each microphone's own source. A source's fixes
    act in its own microphones, and those of the bleed in all. In place."""
    bleed = next(s for s in sources if s.kind == BLEED and not s.microphones)
    for source in sources:
        if (own := source.microphones) and any(s.marks or s.silent for s in (source, bleed)):
            pair = np.stack([cleaned[:, own], clip.samples[:, own] - cleaned[:, own]])
            plain = [structs.replace(s, channel=None) for s in (source, bleed)]
            yield from apply_fixes(pair, replace(clip, samples=pair.sum(axis=0)), plain)
            cleaned[:, own] = pair[0]


def _apply_beside_the_bleed(
    stems: Array, clip: Recording, sources: Sequence[Source], bleed: int
) -> Steps[None]:
    cleaned = clip.samples - stems[bleed]
    yield from apply_fixes_to_microphones(cleaned, clip, sources)
    for stem, source in zip(stems, sources, strict=True):
        own = source.microphones
        stems[bleed][:, own] += stem[:, own] - cleaned[:, own]
        stem[:, own] = cleaned[:, own]


def _apply_fix_strokes(stems: Array, clip: Recording, sources: Sequence[Source]) -> Steps[None]:
    stft = Stft.lasting(USUAL_WINDOW_S, clip.sample_rate, overlap=4)
    bands = pooled(stft, _BAND_WIDTH)
    times = clip.times(stft.times(clip.frames))
    strokes = np.stack([raster.fix_strokes(source.marks, bands, times) for source in sources])
    pieces = _marked_pieces(strokes)

    def change_in(frames: slice) -> Array:
        """``(sources, channels, samples)`` to add to the stems, from the first frame's start on."""
        planes = np.stack([bands.expand(plane) for plane in _softened(strokes, frames)])
        touched = np.flatnonzero(planes.any(axis=(0, 2)))
        images = np.stack([stft.analyse(stem, frames, touched) for stem in stems])
        transfers = _transfer(images, planes[:, touched])
        # Frames by bins in memory, as the inverse transform reads them. The last source needs no
        # transform, as its change undoes the others'.
        shape = (len(stems) - 1, clip.channels, frames.stop - frames.start, stft.bins)
        spectra = np.zeros(shape, np.complex64)
        spectra[..., touched] = transfers[:-1].swapaxes(2, 3)
        changes = stft.synthesise(spectra.swapaxes(2, 3))
        return np.concatenate([changes, -changes.sum(axis=0, keepdims=True)])

    changes = yield from map_in_steps(change_in, pieces)
    for frames, change in zip(pieces, changes, strict=True):
        overlap_add(stems, change, offset=stft.first_sample(frames.start))


def _marked_pieces(strokes: Array) -> list[slice]:
    """The frames that ``(sources, bands, frames)`` strokes reach with their soft edge."""
    marked = np.flatnonzero(strokes.any(axis=(0, 1))).tolist()
    reaches = [(max(frame - 1, 0), min(frame + 2, strokes.shape[2])) for frame in marked]
    return [
        piece
        for start, stop in merged_ranges(reaches)
        for piece in even_slices(int(stop - start), _PIECE_FRAMES, start=int(start))
    ]


def _softened(strokes: Array, frames: slice) -> Array:
    """Give a soft edge to these frames of the ``(sources, bands, frames)`` strokes."""
    first = max(frames.start - 1, 0)
    soft = strokes[..., first : frames.stop + 1]
    for axis in (1, 2):
        soft = convolve1d(soft, _SOFT_EDGE, axis=axis, mode="nearest")
    return soft[..., frames.start - first : frames.stop - first]


def _transfer(images: Array, strokes: Array) -> Array:
    """What to add to ``(sources, channels, bins, frames)`` images, which sums to zero over the
    sources. ``strokes`` is ``(sources, bins, frames)``, negative for "not here"."""
    shares = normalised(np.sqrt(np.square(np.abs(images), dtype=np.float64).sum(axis=1)))
    floor = _SHARE_FLOOR * np.minimum(np.abs(strokes).max(axis=0), 1)
    gains = np.exp(_LOG_GAIN * np.clip(strokes, -_MOST_STROKES, _MOST_STROKES))
    return transfers_to(images, shares, normalised((shares + floor) * gains))


def transfers_to(images: Array, shares: Array, wanted: Array) -> Array:
    """What to add to the images, so that their ``(sources, bins, frames)`` shares of the magnitude
    become the ``wanted`` ones."""
    leaving = np.maximum(1 - wanted / np.maximum(shares, 1e-20), 0)[:, None] * images
    claims = normalised(np.maximum(wanted - shares, 0))[:, None]
    return claims * leaving.sum(axis=0) - leaving

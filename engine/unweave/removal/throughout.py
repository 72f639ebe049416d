"""A selection with no time around it, such as a whine throughout: its neighbours in frequency
stand for the programme."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.removal.masks import samples_of
from unweave.removal.places import Place
from unweave.removal.remainder import Sound
from unweave.removal.spectra import bands_for, magnitudes
from unweave.removal.surroundings import region_of
from unweave.runtime import mapped_arrays
from unweave.runtime.steps import Steps, map_in_steps
from unweave.transforms.blocks import Block, cut_into_blocks

_WINDOW_S = 0.096
_NEARLY_ALL = 0.85
_BLOCK_HOPS = 400
_NEIGHBOURS = 3
"""The bands on each side whose mean magnitude is taken."""


def is_throughout(sound: Sound, place: Place) -> bool:
    """Whether a place covers nearly all the time, and only some frequencies. What little lies
    before and after it then holds the sound too."""
    if place.time[1] - place.time[0] < _NEARLY_ALL * sound.duration:
        return False
    bands = bands_for(_WINDOW_S, sound.sample_rate)
    times = np.linspace(*place.time, 50)
    return bool(region_of(place, bands, times).any(axis=1).mean() < 0.5)


def above_neighbouring_bands(sound: Sound, place: Place) -> Steps[Array]:
    """``(frames, channels)``: by how much the selection is louder than what lies beside it."""
    span = sound.span(place.time)
    samples = mapped_arrays.zeros((1, span.stop - span.start, sound.channels))

    def add(block: Block) -> None:
        clip = sound.clip(slice(span.start + block.span.start, span.start + block.span.stop))
        block.add(samples, _excess(clip, place)[None])

    hop = bands_for(_WINDOW_S, sound.sample_rate).stft.hop
    yield from map_in_steps(
        add, cut_into_blocks(slice(0, samples.shape[1]), _BLOCK_HOPS * hop, hop)
    )
    return samples[0]


def _excess(clip: Recording, place: Place) -> Array:
    bands = bands_for(_WINDOW_S, clip.sample_rate)
    spectrum = bands.stft.analyse(clip.samples)
    times = clip.times(bands.stft.times(clip.frames)).clip(*place.time)
    region = region_of(place, bands, times)
    is_selected = np.convolve(region.any(axis=1), np.ones(3), "same") > 0
    if is_selected.mean() > 0.9:
        raise UnweaveError(
            "it covers the whole recording, which leaves nothing to learn the rest from; "
            "select less, or remove it as steady noise"
        )
    heard = magnitudes(spectrum, bands)
    beside = np.flatnonzero(~is_selected)
    expected = heard.copy()
    for band in np.flatnonzero(is_selected):
        edge = np.searchsorted(beside, band)
        expected[band] = heard[beside[max(edge - _NEIGHBOURS, 0) : edge + _NEIGHBOURS]].mean(axis=0)
    kept = uniform_filter1d(expected, 3) / (uniform_filter1d(heard, 3) + TINY)
    widened = np.max([np.roll(region, shift, axis=0) for shift in (-1, 0, 1)], axis=0)
    mask = widened * is_selected[:, None] * np.clip(1 - kept, 0, 1).astype(np.float32)
    return samples_of(bands.expand(mask) * spectrum, bands.stft, slice(0, clip.frames))

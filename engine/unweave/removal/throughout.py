"""A selection with no time around it, such as a whine throughout: its neighbours in frequency
stand for the programme."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.removal.masks import samples_of
from unweave.removal.places import Place
from unweave.removal.spectra import bands_for, magnitudes
from unweave.removal.surroundings import region_of

_WINDOW_S = 0.096
_NEIGHBOURS = 3
"""The bands on each side whose mean magnitude is taken."""


def above_neighbouring_bands(clip: Recording, place: Place) -> Array:
    """``(frames, channels)``: by how much the selection is louder than what lies beside it."""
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

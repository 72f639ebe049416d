"""A drum score as evidence: when each drum is hit, and where in the spectrum it sounds."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.project.pitches import Curve, Notes
from unweave.transforms.bands import Bands

_KICKS = (35, 36)
_CYMBALS = (42, 44, 46, 49, 51, 52, 53, 54, 55, 57, 59)
"""General MIDI's keys for the cymbals, with the hi-hats and the tambourine."""
_BETWEEN_HITS = 0.1
_AT_A_HIT = 3
_LEAD_S = 0.06
"""How long before its centre a frame hears a hit: about half a window."""


def is_drum_part(pitches: Curve | Notes) -> bool:
    return isinstance(pitches, Notes) and bool(pitches.drums.all())


def drum_parts(pitches: Sequence[Curve | Notes]) -> list[Notes]:
    return [notes for notes in pitches if isinstance(notes, Notes) and is_drum_part(notes)]


def drum_gain(notes: Notes, bands: Bands, times: Array) -> Array:
    """A ``(bands, frames)`` gain: high just after each hit, in its drum's register; low between."""
    keys = np.rint(69 + 12 * np.log2(notes.hertz / 440))
    hertz = bands.frequencies[:, None]
    is_kick = np.isin(keys, _KICKS)
    is_cymbal = np.isin(keys, _CYMBALS)

    def hits(chosen: Array, *, decay_s: float, register: Array) -> Array:
        starts = np.concatenate([[-np.inf], np.sort(notes.starts[chosen & notes.drums])])
        age = times - starts[np.searchsorted(starts, times + _LEAD_S) - 1]
        return _AT_A_HIT * register * np.exp(-np.maximum(age, 0) / decay_s)

    gain = np.full((len(bands), len(times)), _BETWEEN_HITS)
    gain += hits(is_kick, decay_s=0.08, register=1 / (1 + hertz / 200))
    gain += hits(is_cymbal, decay_s=0.3, register=hertz / (hertz + 3000))
    gain += hits(~is_kick & ~is_cymbal, decay_s=0.1, register=hertz / (hertz + 80))
    return gain.astype(np.float32)

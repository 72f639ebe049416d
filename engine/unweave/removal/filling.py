"""Filling a hole: where a sound hid the programme, a stretch from nearby takes its place.

The stretch is chosen piece by piece, as the one whose waveform best carries on from the hole's
edges. So a held note or a repeated bar comes back in phase, and a room keeps its tone.
"""

import numpy as np
import scipy  # its `signal` is slow to import, and loads at first use
from scipy.ndimage import uniform_filter

from unweave.arrays import TINY, Array, even_slices, padded
from unweave.removal.masks import samples_of
from unweave.removal.spectra import bands_for, magnitudes
from unweave.removal.surroundings import Surroundings
from unweave.transforms.blocks import ramp

_WINDOW_S = 0.032
_HIDING_RATIOS = (4.0, 10.0)
"""The ratios of the sound's magnitude to the programme's usual one at which a point begins to be
hidden, and is wholly so."""
_PIECE_S = 0.3
_EDGE_S = 0.12
_FADE_S = 0.02
_LEVEL_WEIGHT = 0.3
"""The correlation that a stretch loses by being e times too loud or too quiet."""


class Hole:
    """What is hidden under the ``(frames, channels)`` samples that were taken from a place."""

    def __init__(self, surroundings: Surroundings, taken: Array) -> None:
        self._surroundings = surroundings
        self._taken = taken
        clip = surroundings.clip
        self._bands = bands = bands_for(_WINDOW_S, clip.sample_rate)
        is_alone = surroundings.alone(clip.times(bands.stft.times(clip.frames)), _WINDOW_S)
        around = magnitudes(bands.stft.analyse(clip.samples), bands)[:, is_alone]
        usual = np.sqrt(np.square(around, dtype=np.float64).mean(axis=1, keepdims=True)) + TINY
        ratio = uniform_filter(magnitudes(bands.stft.analyse(taken), bands) / usual, 3)
        self._hidden = np.interp(ratio, _HIDING_RATIOS, (0, 1)).astype(np.float32)
        """The hidden ``(bands, frames)`` points, on the transform of the place alone."""
        importance = usual[:, 0] * bands.sizes
        self._hidden_share = importance @ self._hidden / importance.sum()

    @property
    def seconds(self) -> float:
        """How long most of the programme is hidden."""
        return float((self._hidden_share > 0.5).sum() * self._bands.stft.hop_s)

    def filled(self) -> Array:
        """What to subtract in place of the sound alone, so that the hole is filled."""
        stft = self._bands.stft
        kept = self._surroundings.clip.samples[self._surroundings.span] - self._taken
        change = self._bands.expand(self._hidden) * stft.analyse(self._stand_in() - kept)
        return self._taken - samples_of(change, stft, slice(0, len(kept)))

    def _stand_in(self) -> Array:
        """``(frames, channels)`` of the place, put together from its surroundings."""
        clip = self._surroundings.clip
        span = self._surroundings.span
        stft = self._bands.stft
        samples = clip.samples.copy()
        samples[span] -= self._taken
        trust = np.ones(clip.frames)
        in_place = np.arange(len(self._taken)) / clip.sample_rate
        hidden = np.interp(in_place, stft.times(len(in_place)), self._hidden_share)
        trust[span] = (1 - hidden) ** 2
        fade = round(_FADE_S * clip.sample_rate)
        length = round(_PIECE_S * clip.sample_rate)
        for piece in even_slices(len(self._taken), length, start=span.start):
            start = self._best_start(samples, trust, piece)
            if start is not None:
                lead = min(fade, piece.start - span.start)
                new = padded(clip.samples, start - lead, lead + piece.stop - piece.start)
                old = samples[piece.start - lead : piece.start]
                new[:lead] = old + ramp(lead) * (new[:lead] - old)
                samples[piece.start - lead : piece.stop] = new
                trust[piece] = np.maximum(trust[piece], 0.5)
        return samples[span]

    def _best_start(self, samples: Array, trust: Array, piece: slice) -> int | None:
        """The start of the stretch of the programme alone that best fits a piece and its edges."""
        clip = self._surroundings.clip
        edge = round(_EDGE_S * clip.sample_rate)
        count = piece.stop - piece.start + 2 * edge
        if count > clip.frames:
            return None
        weight = padded(trust, piece.start - edge, count, np.float64) + 1e-6
        wanted = padded(samples, piece.start - edge, count, np.float64)
        offered = clip.samples.astype(np.float64)
        correlation = scipy.signal.correlate(offered, weight[:, None] * wanted, "valid", "fft")[
            :, 0
        ]
        energy = scipy.signal.correlate(np.square(offered).sum(axis=1), weight, "valid", "fft")
        wanted_energy = weight @ np.square(wanted).sum(axis=1) + TINY
        ratio = np.sqrt(np.maximum(energy / wanted_energy, 1e-6))
        fit = correlation / (wanted_energy * ratio) - _LEVEL_WEIGHT * np.abs(np.log(ratio))

        centres = clip.times((np.arange(len(fit)) + count / 2) / clip.sample_rate)
        is_usable = self._surroundings.alone(centres, 1.5 * count / clip.sample_rate)
        return int(np.where(is_usable, fit, -np.inf).argmax()) + edge if is_usable.any() else None

"""Dividing a spectrum among the notes that sound in it.

A note is a comb that follows its pitch, times a gain for each frame and a size for each partial.
Those take the multiplicative updates for the Kullback-Leibler divergence. Where two notes share a
partial, the sound cannot tell how much is whose. There a Gamma prior decides: the size that this
partial has in the same player's other notes of about that pitch, where it is free.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from scipy.ndimage import minimum_filter1d, uniform_filter

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.events.notes.note import Note, NoteTable
from unweave.project.pitches import key_hertz
from unweave.runtime.steps import Step, Steps
from unweave.transforms.bands import Bands, pooled
from unweave.transforms.stft import Stft

_WINDOW_S = 0.186
_RINGING_S = 0.25
"""How long a note may sound on after its end. It falls by e in a third of that."""
_TOP_HZ = 8000
_PARTIALS = 30
_ITERATIONS = 10
_EXPONENT = 1.2
_MASK_EXPONENT = 1.7
"""The powers of the magnitudes that are fitted, and by which a point is shared."""
_PRIOR = 0.45
"""The prior's weight, against that of the sound."""
_USUAL_SIZES = np.arange(1, _PARTIALS + 1) ** (-0.8 * _EXPONENT)
_LIKE_KEYS = 1.2
"""Another note counts less by e for the prior with each so many semitones between them."""
_USUAL_WEIGHT_S = 0.2
"""The `_USUAL_SIZES` count as a free partial of this length."""
_WIDTH_BINS = 0.7
_WIDTH_CENTS = 6
"""A steady partial's width, by the window and by the error of its pitch."""
_BESIDE = 0.06
"""What a note has around its partials, as breath or bow noise."""
_FAINT = 0.01
"""A share of a frame's power."""
_MOMENTS = np.linspace(-0.5, 0.5, 15)[1:-1]
"""At which a note's pitch is read within a frame, in windows."""


class Partials:
    """The model of one clip. Notes with the same number in ``players`` sound alike."""

    def __init__(self, clip: Recording, notes: Sequence[Note], players: Array) -> None:
        stft = Stft.lasting(_WINDOW_S, clip.sample_rate, overlap=4)
        self.bands: Bands = pooled(stft, 0, top_hz=_TOP_HZ)
        self.times = clip.times(stft.times(clip.frames))
        spectrum = stft.analyse(clip.samples)[:, : len(self.bands)]
        sizes = np.linalg.norm(spectrum / (np.abs(spectrum).max() + TINY), axis=0) ** _EXPONENT
        sizes /= sizes.mean() + TINY
        self._shape = sizes.shape
        self.heard = sizes.ravel()
        self.background = uniform_filter(minimum_filter1d(sizes, 9, axis=0), (15, 3)).ravel() + 1e-3

        spans = [_frames_of(note, self.times, stft) for note in notes] or [np.zeros((4, 0))]
        frames, hertz, spreads, self._presence = np.concatenate(spans, axis=1)
        self._note_of_gain = np.repeat(np.arange(len(spans)), [span.shape[1] for span in spans])
        self.gains = self._presence.copy()
        """One for each frame of each note."""
        self.sizes = np.tile(_USUAL_SIZES, (len(notes), 1))
        """``(notes, partials)``."""
        bin_hz = stft.frequencies[1]
        fits = np.outer(hertz, np.arange(1, _PARTIALS + 1)) < (len(self.bands) - 2) * bin_hz
        self.gain_of, partial = np.nonzero(fits)
        self.size_of = self._note_of_gain[self.gain_of] * _PARTIALS + partial
        """The indices of each peak's gain and size. A peak is one partial in one frame."""
        centres, glides = ((partial + 1) * each[self.gain_of] / bin_hz for each in (hertz, spreads))
        variances = _WIDTH_BINS**2 / self._presence[self.gain_of].clip(0.3) + (1.2 * glides) ** 2
        widths = np.sqrt((variances + (centres * _WIDTH_CENTS / 1731) ** 2) / _EXPONENT)
        self.peaks = _peaks(centres, widths, frames[self.gain_of].astype(int), self._shape)
        """``(peaks, points)``: the shape of each."""
        self._areas = self.peaks.sum(axis=1)
        keys = np.array([note.key for note in notes])
        self._likeness = np.equal.outer(players, players) * np.exp(
            -np.abs(np.subtract.outer(keys, keys)) / _LIKE_KEYS
        )
        np.fill_diagonal(self._likeness, 0)

    def fit(self) -> Steps[None]:
        for iteration in range(_ITERATIONS if len(self.gain_of) else 0):
            yield Step(iteration / _ITERATIONS)
            self.update_gains()
            self.update_sizes(None)

    def update_gains(self) -> None:
        sizes, count = self.sizes.ravel()[self.size_of], len(self.gains)
        explained = np.bincount(self.gain_of, self._explained(self._model()), count)
        self.gains = explained / (np.bincount(self.gain_of, self._areas * sizes, count) + 1e-9)

    def update_sizes(self, prior: Array | None) -> None:
        """Towards a ``(notes, partials)`` prior, or with None towards that of the other notes."""
        model = self._model()
        expected = self._by_size(self._areas * self.gains[self.gain_of]) + 1e-9
        sizes = self._by_size(self._explained(model)) / expected
        if prior is None:
            prior = self._prior(sizes, model)
        self.sizes = (sizes + _PRIOR * prior) / (1 + _PRIOR)

    def weights(self, chosen: Array, *, with_background: bool = False) -> Array:
        """``(bands, frames)``: the claim of the notes that are ``chosen``, by a bool for each."""
        heights = self._heights() * chosen[self._note_of_gain[self.gain_of]]
        plane = (heights @ self.peaks).reshape(self._shape)
        plane += _BESIDE * uniform_filter(plane, (41, 5)).clip(0)
        plane += 1e-4 * plane.mean(axis=1, keepdims=True) + 1e-7
        if with_background:
            plane += self.background.reshape(self._shape)
        plane[-1] = plane[-len(plane) // 20 :].mean(axis=0)  # all that lies above `_TOP_HZ`
        return np.asarray(plane ** np.float32(_MASK_EXPONENT / _EXPONENT))

    def share(self, chosen: Array) -> Array:
        """``(bands, frames)``: that of the ``chosen`` notes, against all else."""
        own = self.weights(chosen)
        return np.asarray(own / (own + self.weights(~chosen, with_background=True)))

    def dominance(self, region: Array) -> Array:
        """``(notes,)``: for how many seconds each makes the sound in a ``(bands, frames)`` region.
        A frame is divided among them by their power, and counts little if it is faint there."""
        model = self._model().reshape(self._shape)
        powers = model ** (2 / _EXPONENT)
        totals = (region * powers).sum(axis=0) + _FAINT * powers.sum(axis=0)
        return self._under(region * powers / model / totals) * self.bands.stft.hop_s

    def coverage(self, region: Array) -> Array:
        """``(notes,)``: the share of each that lies in a ``(bands, frames)`` region, for as long as
        the region lasts."""
        lasting = np.broadcast_to(region.max(axis=0), region.shape)
        inside, during = (self._under(plane) for plane in (region, lasting))
        return np.asarray(inside / (during + TINY))

    def _under(self, plane: Array) -> Array:
        """``(notes,)``: the sum of each one's model, weighted by a ``(bands, frames)`` plane."""
        peaks = self._heights() * (self.peaks @ plane.astype(np.float32).ravel())
        return np.bincount(self._note_of_gain[self.gain_of], peaks, len(self.sizes))

    def _heights(self) -> Array:
        return (self.gains[self.gain_of] * self.sizes.ravel()[self.size_of]).astype(np.float32)

    def _model(self) -> Array:
        return np.asarray(self._heights() @ self.peaks + self.background)

    def _explained(self, model: Array) -> Array:
        """How much of the sound falls to each peak."""
        return np.asarray(self._heights() * (self.peaks @ (self.heard / model)))

    def _by_size(self, values: Array) -> Array:
        return np.bincount(self.size_of, values, self.sizes.size).reshape(self.sizes.shape)

    def _prior(self, sizes: Array, model: Array) -> Array:
        """Each note's sizes as its player's other notes have them, at its own level."""
        own = self._heights() * self._areas / 2  # about its mean under its own shape
        freedom = (own / (self.peaks @ model + 1e-9)).clip(max=1)
        free_s = self._by_size(freedom * self._presence[self.gain_of]) * self.bands.stft.hop_s
        shapes = np.log((sizes + 1e-4 * self.sizes.max(axis=1, keepdims=True)) / _USUAL_SIZES)
        levels = np.average(shapes, axis=1, weights=free_s * _USUAL_SIZES**0.5 + 1e-12)[:, None]
        theirs = self._likeness @ ((shapes - levels) * free_s)
        theirs /= self._likeness @ free_s + _USUAL_WEIGHT_S
        return np.asarray(_USUAL_SIZES * np.exp(theirs + levels))


def heard_in(clip: Recording, notes: NoteTable) -> list[int]:
    """The indices of the notes that reach into a clip."""
    start, stop = clip.times(np.array([-_WINDOW_S - _RINGING_S, clip.duration + _WINDOW_S]))
    return notes.within((start, stop))


def _frames_of(note: Note, times: Array, stft: Stft) -> Array:
    """``(4, frames)``: the index of each frame that hears a note, the mean and the spread of its
    pitch there in hertz, and how much of the window it fills."""
    window_s = stft.size / stft.sample_rate
    start, stop = note.time
    reach = (start - window_s / 2, stop + window_s / 2 + _RINGING_S)
    frames = np.arange(*np.searchsorted(times, reach))
    moments = times[frames, None] + _MOMENTS * window_s
    fading = np.maximum((start - moments) / 0.02, (moments - stop) / (_RINGING_S / 3)).clip(0)
    window = np.cos(np.pi * _MOMENTS) ** 2
    weights = np.exp(-fading) * window / window.sum()
    hertz = key_hertz(np.interp(moments, note.times, note.keys))
    presence = weights.sum(axis=1)
    means = (hertz * weights).sum(axis=1) / presence
    spreads = np.sqrt(((hertz - means[:, None]) ** 2 * weights).sum(axis=1) / presence)
    return np.stack([frames, means, spreads, presence])


def _peaks(
    centres: Array, widths: Array, frames: Array, shape: tuple[int, ...]
) -> scipy.sparse.csr_array:
    """``(peaks, points)`` bells of one area, with wide skirts. Places and widths are in bins."""
    reaches = np.ceil(3 * widths).astype(int).clip(max=15)
    starts = np.append(0, np.cumsum(2 * reaches + 1))
    peak = np.repeat(np.arange(len(centres)), np.diff(starts))
    bins = np.arange(len(peak)) + (np.rint(centres).astype(int) - reaches - starts[:-1])[peak]
    distances = ((bins - centres[peak]) / widths[peak]).astype(np.float32)
    values = (1 + distances**2 / 6) ** -3.5 / widths[peak].astype(np.float32)
    points = bins.clip(0, shape[0] - 1) * shape[1] + frames[peak]
    return scipy.sparse.csr_array((values, points, starts), (len(centres), shape[0] * shape[1]))

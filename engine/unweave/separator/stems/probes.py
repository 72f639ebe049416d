"""Short spectra from all over a recording, which stand for the whole when stems are compared."""

from collections.abc import Iterable

import numpy as np
import scipy.fft
import scipy.ndimage

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.separator.stems.placement import Placement

_FRAME_S = 0.046
_EVEN_FRAMES = 256
_LOUD_FRAMES = 24
"""The loud frames probed for each stem, so that one that plays for a moment in an hour counts."""
_STRIDE = 31
"""The step between a level's samples: a prime, so that no common tone hides between them."""


def frame_length(sample_rate: int) -> int:
    """The samples in a frame of a probe or an envelope, at a length that suits the FFT."""
    return int(scipy.fft.next_fast_len(round(_FRAME_S * sample_rate), real=True))


def envelope(sound: Recording) -> Array:
    """``(frames,)``: the rough energy in each stretch of `frame_length` samples."""
    length = frame_length(sound.sample_rate)
    power = np.square(sound.samples[::_STRIDE]).sum(axis=1)
    return np.add.reduceat(power, np.arange(0, sound.frames, length) // _STRIDE)


class Probes:
    """Short complex64 ``(probes, channels, bins)`` spectra of a recording and its stems."""

    def __init__(self, recording: Recording, stems: Iterable[tuple[Placement, Array]]) -> None:
        """Probe the stems, each of which comes with its `envelope`."""
        self._channels = recording.channels
        self._length = length = frame_length(recording.sample_rate)
        count = min(_EVEN_FRAMES, 2 + 2 * recording.frames // length)
        starts = [np.linspace(-length // 2, recording.frames - length // 2, count).astype(int)]
        for stem, levels in stems:
            places = np.argsort(-levels, kind="stable") * length - stem.delay
            starts.append(places[(places >= 0) & (places < recording.frames)][:_LOUD_FRAMES])
        self._starts = np.unique(np.concatenate(starts))
        times = self._starts[:, None] + np.arange(length)
        inside = (times >= 0) & (times < recording.frames)
        self._windows = (np.hanning(length) * inside).astype(np.float32)[:, None]
        self.mixture = self.spectra(Placement(recording))

    def spectra(self, stem: Placement) -> Array:
        frames = [stem.read(start, self._length, self._channels).T for start in self._starts]
        return scipy.fft.rfft(np.stack(frames) * self._windows)


def energy(spectra: Array) -> float:
    """The sum of the squared magnitudes."""
    return float(np.square(np.abs(spectra)).sum(dtype=np.float64))


def whitening(spectra: Array, *, floor: float) -> Array:
    """``(probes, 1, bins)`` factors that make ``spectra`` as loud in every point, down to
    ``floor`` times their mean power."""
    power = np.square(np.abs(spectra)).mean(axis=1, keepdims=True)
    power = scipy.ndimage.convolve1d(power, np.full(5, 0.2))
    return 1 / np.sqrt(power / (power.mean() + TINY) + floor)


def gram(signals: Iterable[Array], weights: Array | float = 1.0) -> Array:
    """float64 ``(signals, signals)``: the inner products of weighted spectra."""
    rows = np.stack([(signal * weights).ravel() for signal in signals]).view(np.float32)
    pieces = (piece.astype(np.float64) for piece in np.array_split(rows, 16, axis=1))
    return np.sum([piece @ piece.T for piece in pieces], axis=0)


def agreement(stem: Array, target: Array) -> float:
    """How well the phases agree, or are opposed, where the stem is loud: from 0 to 1.

    It is the median over the probes, because another song may well share a note or two.
    """
    cosines, weights = _cosines(stem, target)
    totals = weights.sum(axis=1) + TINY
    by_probe = (weights * cosines).sum(axis=1) / totals
    return abs(float(np.quantile(by_probe, 0.5, method="inverted_cdf", weights=totals)))


def in_phase(stem: Array, target: Array) -> float:
    """The share of ``target`` that has the stem's phase or its opposite, where both are loud.
    It is a half for unrelated sounds."""
    cosines, magnitudes = _cosines(stem, target)
    weights = magnitudes * np.linalg.norm(target, axis=1)
    return float((weights * np.square(cosines)).sum() / (weights.sum() + TINY))


def _cosines(stem: Array, target: Array) -> tuple[Array, Array]:
    """``(probes, bins)`` each: the cosine of the difference in phase, and the stem's magnitude."""
    products = (stem.conj() * target).sum(axis=1)
    return products.real / (np.abs(products) + TINY), np.linalg.norm(stem, axis=1)

"""How late a stem is, to the sample, from its whitened cross-correlation with the recording."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
import scipy.fft

from unweave.arrays import TINY, Array
from unweave.separator.stems.placement import Placement
from unweave.separator.stems.probes import frame_length

MOST_DELAY_S = 10.0
_PIECE_S = 4.0
_LOUD_PIECES = 2
_WHOLE_S = 20.0
"""The longest stem that is compared in one piece."""
_SMOOTHING_HZ = 8.0
"""A smoothing narrow enough to flatten a held note's partials, which match at every period."""
_FLOOR = 1e-4
"""A floor, against the mean power. Below it is mostly coding noise, which must not be raised."""
_TIE = 0.99
"""The share of the highest peak from which another is as good."""
_NEARLY_BEST = 0.9
"""The share of the best match that is as good: a loop a bar away, or a bass a few samples away."""

Reader = Callable[[int, int], Array]
"""A function from a first sample and a count to ``(count, channels)`` samples."""


def correlation(stem: Placement, levels: Array, target: Reader, reach: int) -> Array:
    """``(2 * reach + 1,)`` magnitudes: how well the stem matches ``target`` at each delay from
    ``reach`` samples below its own to ``reach`` above. ``levels`` is the stem's envelope."""
    total = np.zeros(2 * reach + 1)
    for span in _pieces(stem, levels):
        piece = stem.sound.samples[span]
        around = target(span.start - stem.delay - reach, len(piece) + 2 * reach)
        total += _whitened_correlation(piece, around, stem.sound.sample_rate)[::-1]
    return np.abs(total)


def common_delay(curves: Sequence[Array]) -> int:
    """The delay that suits most stems, and of several as good, the smallest. The ``curves`` are
    `correlation`s around zero."""
    score = sum(np.square(curve) for curve in curves) + np.zeros(1)
    padded_score = np.pad(score, 1)
    peaks = (score >= padded_score[:-2]) & (score >= padded_score[2:])
    delays = np.flatnonzero(peaks & (score >= _TIE * score.max())) - len(score) // 2
    return int(delays[np.abs(delays).argmin()])


def best_delay(curve: Array, likely: Collection[int]) -> int:
    """Where a `correlation` around zero peaks, unless a ``likely`` delay is nearly as good."""
    reach = len(curve) // 2
    favourite = max(likely, key=lambda delay: curve[reach + delay])
    if curve[reach + favourite] >= _NEARLY_BEST * curve.max():
        return favourite
    return int(curve.argmax()) - reach


def _pieces(stem: Placement, levels: Array) -> list[slice]:
    """The loudest stretches, and the first and last that sound: only those tell one round of a
    loop from the next."""
    sound = stem.sound
    if sound.duration <= _WHOLE_S:
        return [slice(0, sound.frames)]
    length = frame_length(sound.sample_rate)
    size = round(_PIECE_S * sound.sample_rate / length)
    sounding = np.flatnonzero(levels >= 1e-3 * levels.max())
    loudest = np.argsort(-np.add.reduceat(levels, np.arange(0, len(levels), size)), kind="stable")
    firsts = {sounding[0], max(sounding[-1] + 1 - size, 0), *(size * loudest[:_LOUD_PIECES])}
    return [slice(first * length, (first + size) * length) for first in sorted(firsts)]


def _whitened_correlation(piece: Array, around: Array, sample_rate: int) -> Array:
    """The product in mono of ``piece`` and ``around``, for each place of the one in the other."""
    size = scipy.fft.next_fast_len(len(around), real=True)
    width = max(round(_SMOOTHING_HZ * size / sample_rate), 16)
    spectra = [_unit_spectrum(samples, size, sample_rate) for samples in (piece, around)]
    power = sum(np.square(np.abs(spectrum)) for spectrum in spectra) + np.zeros(1, np.float32)
    centres = np.arange(0, len(power), width)
    coarse = np.add.reduceat(power, centres) / width
    smooth = np.interp(np.arange(len(power)), centres + width / 2, coarse).astype(np.float32)
    products = scipy.fft.irfft(spectra[0].conj() * spectra[1] / (smooth + _FLOOR), size)
    return products[: len(around) - len(piece) + 1]


def _unit_spectrum(samples: Array, size: int, sample_rate: int) -> Array:
    """The spectrum of the channels' sum, with a mean power of one. The ends are faded, or their
    clicks would match each other."""
    mono = samples @ np.ones(samples.shape[1], np.float32)
    sounding = np.flatnonzero(mono)
    if len(sounding):
        fade = min(sample_rate // 200, (sounding[-1] - sounding[0]) // 2)
        rise = np.hanning(2 * fade)[:fade]
        mono[sounding[0] :][:fade] *= rise
        mono[: sounding[-1] + 1][::-1][:fade] *= rise
    return scipy.fft.rfft(mono / np.float32(np.linalg.norm(mono) + TINY), size)

"""Finding hum: a comb of harmonics that stands out of the spectrum, and does not change.

A held bass note is such a comb too. So the further a comb lies from the mains, as it does on a tape
that runs slow or fast, the longer it must last.
"""

from collections.abc import Sequence

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter

from unweave.arrays import TINY, Array, padded
from unweave.audio.recording import Recording
from unweave.removal.masks import samples_of
from unweave.removal.spectra import rows_at
from unweave.transforms.stft import Stft

MAINS_HZ = (50.0, 60.0)
MAINS_TOLERANCE = 0.007
"""How far the mains may lie from its nominal frequency. The nearest notes are 2 % away."""
_TAPE_TOLERANCE = 0.05
"""How far from its right speed a tape may run."""
_OFFSETS = np.linspace(-_TAPE_TOLERANCE, _TAPE_TOLERANCE, 1001)
_BASS_HZ = np.geomspace(35, 135, 4000)
_PARTIAL_HZ = 4.0
"""How far to either side a partial shows."""
_LEAST_EXPLAINED = 0.97

_RATE = 4000
_WINDOW = 4000
_HOP = 1000
_FREQUENCIES = np.fft.rfftfreq(4 * _WINDOW, 1 / _RATE)[:5300]
_SHORT = Stft(320, 4, _RATE)
_LEAST_SOUNDING = 0.8
_BESIDE_BINS = 161
"""The width of the spectrum beside a harmonic: about 40 Hz."""
_LOBE_BINS = 13
"""The bins of which a harmonic must be the peak, so as not to be the flank of a note."""
_HARMONICS = np.arange(1, 21)
_SILENT_RATIO = 1e-3
"""The share of the loud frames' magnitude under which a frame is a lead-in or a gap."""

_LEAST_PROMINENCE = 3.0
"""The least ratio of a harmonic's magnitude to that of the spectrum beside it."""
_LEAST_EVIDENCE = 1.6
"""The least sum over the harmonics of the log of how far each exceeds `_LEAST_PROMINENCE`."""
_QUIET_QUANTILE = 0.05
"""The quantile of the quieter moments, at which hum still stands out."""
_LEVEL_QUANTILES = (0.15, 0.7)
_MOST_LEVEL_RATIOS = (1.3, 1.5)
"""The most ratio between `_LEVEL_QUANTILES` for a harmonic that keeps its level over a short
stretch, and over a long one. A note dies away."""
_MAINS_FRAMES = 9
"""How long hum at the mains' own frequency must last: three seconds."""
_TAPE_FRAMES = (13, 45)
_TAPE_SHARE = 0.6
"""The share of the sound that other hum must last, but from four to twelve seconds."""


def find_hum(clip: Recording, candidates_hz: Sequence[float] = MAINS_HZ) -> float | None:
    """The mean frequency of hum near one of these in a clip of up to a minute, if there is any."""
    heard = _spectrogram(clip)
    if not len(heard):
        return None
    throughout = _excess(np.quantile(heard, _QUIET_QUANTILE, axis=0))[None]
    tape_frames = int(np.clip(_TAPE_SHARE * len(heard), *_TAPE_FRAMES))
    short, long = _MOST_LEVEL_RATIOS
    if hertz := _strongest(throughout, candidates_hz, MAINS_TOLERANCE, lowest_note=7):
        return hertz
    briefly = _steady_excess(heard, _MAINS_FRAMES, short)
    if hertz := _strongest(briefly, candidates_hz, MAINS_TOLERANCE, lowest_note=3):
        return hertz
    lasting = [_steady_excess(heard, n, long) for n in (tape_frames, max(len(heard), tape_frames))]
    return _strongest(np.concatenate(lasting), candidates_hz, _TAPE_TOLERANCE, lowest_note=2)


def _spectrogram(clip: Recording) -> Array:
    """``(frames, frequencies)`` magnitudes, without the frames that are nearly silent.

    In each band, a frame is a weighted mean that prefers the quiet moments. That keeps a steady
    tone's level, and leaves out most of the syllables and notes.
    """
    peak = np.float32(np.abs(clip.samples).max(initial=0) + TINY)
    samples = soxr.resample(clip.samples / peak, clip.sample_rate, _RATE)
    samples = padded(samples, 0, max(len(samples), _WINDOW))
    spectrum = _SHORT.analyse(samples)
    weight = _weights(spectrum)
    weighted = samples_of(spectrum * weight, _SHORT, slice(0, len(samples)))
    windows = sliding_window_view(weighted, _WINDOW, axis=0)[::_HOP] * np.hanning(_WINDOW)
    heard = np.linalg.norm(np.fft.rfft(windows, 4 * _WINDOW)[..., : len(_FREQUENCIES)], axis=1)
    offsets = _SHORT.times(len(samples)) - (np.arange(len(heard))[:, None] * _HOP) / _RATE
    tapers = np.sin(np.pi * np.clip(offsets * _RATE / _WINDOW, 0, 1)) ** 2
    is_sounding = tapers @ weight.any(axis=0) > _LEAST_SOUNDING * tapers.sum(axis=1)
    totals = rows_at(weight @ tapers.T, _FREQUENCIES / _SHORT.frequencies[1]).T
    return heard[is_sounding] / totals[is_sounding]


def _weights(spectrum: Array) -> Array:
    """``(bins, frames)``: about one over the power. It is zero in a lead-in or a gap."""
    power = np.abs(uniform_filter(np.square(np.abs(spectrum), dtype=float).mean(axis=0), 5))
    level = np.abs(spectrum).sum(axis=(0, 1))
    is_sounding = level > _SILENT_RATIO * np.quantile(level, 0.9)
    if not is_sounding.any():
        return np.zeros_like(power)
    least = np.quantile(power[:, is_sounding], 0.1, axis=1, keepdims=True) + 1e-12
    return is_sounding * least / (power + least)


def _excess(spectrum: Array) -> Array:
    """The log of how far each frequency exceeds the least prominence."""
    beside = median_filter(spectrum, _BESIDE_BINS) + 1e-4 * spectrum.max() + TINY
    return np.log(np.maximum(spectrum / beside / _LEAST_PROMINENCE, 1))


def _steady_excess(heard: Array, frames: int, most_ratio: float) -> Array:
    """``(stretches, frequencies)``: the excess of what keeps its level for so many frames."""
    starts = range(0, len(heard) - frames + 1, frames // 4)
    ranks = [round(quantile * (frames - 1)) for quantile in _LEVEL_QUANTILES]
    excess = np.zeros((len(starts), heard.shape[1]))
    for row, start in enumerate(starts):
        low, middle = np.sort(heard[start : start + frames], axis=0)[ranks]
        excess[row] = _excess(low) * (maximum_filter1d(middle, _LOBE_BINS) < most_ratio * low)
    return excess


def _strongest(
    excess: Array, candidates_hz: Sequence[float], tolerance: float, *, lowest_note: int
) -> float | None:
    """The fundamental with the most evidence in any row of ``excess``, if that is enough.

    A note on the harmonic ``lowest_note``, or on a higher one, must not explain that evidence. The
    seventh is the first harmonic of the mains that lies on a note of the scale.
    """
    fundamentals = np.outer(candidates_hz, 1 + _OFFSETS[np.abs(_OFFSETS) <= tolerance]).ravel()
    on_harmonics = _on_harmonics(_without_bass_note(excess, fundamentals), fundamentals)
    is_partial = _HARMONICS[:, None] % _HARMONICS[max(lowest_note, 3) - 1 :] == 0
    if lowest_note == 2:  # the bass may sound together with another note
        is_partial |= _HARMONICS[:, None] % 2 == 0
    total = on_harmonics.sum(axis=-1)
    counts = total - (on_harmonics @ is_partial).max(axis=-1) >= _LEAST_EVIDENCE
    evidence = (total * counts).max(axis=0, initial=0)
    best = fundamentals[evidence == evidence.max()]
    return float(best[len(best) // 2]) if evidence.any() else None


def _without_bass_note(excess: Array, fundamentals: Array) -> Array:
    """Remove each row's strongest comb, unless that is hum or hum explains as much. Some of a
    note's partials lie near harmonics of the mains by chance."""
    bass, hums = (_on_harmonics(excess, each).sum(axis=-1) for each in (_BASS_HZ, fundamentals))
    strongest = _BASS_HZ[bass.argmax(axis=1), None]
    is_hum = (hums.max(axis=1) >= _LEAST_EXPLAINED * bass.max(axis=1))[:, None]
    octaves = np.outer((1 / 2, 1, 2), fundamentals).ravel()
    is_hum |= np.isclose(strongest, octaves, rtol=2e-4).any(axis=1, keepdims=True)
    from_partial = np.abs((_FREQUENCIES + strongest / 2) % strongest - strongest / 2)
    return excess * (is_hum | (from_partial > _PARTIAL_HZ))


def _on_harmonics(excess: Array, fundamentals: Array) -> Array:
    """The ``(rows, fundamentals, harmonics)`` values at each fundamental's harmonics."""
    bins = np.rint(np.outer(fundamentals, _HARMONICS) / _FREQUENCIES[1]).astype(int)
    return np.pad(excess, ((0, 0), (0, 1)))[:, np.minimum(bins, excess.shape[1])]

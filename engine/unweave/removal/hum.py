"""Hum: a fundamental near 50 or 60 Hz that drifts, and harmonics whose levels hardly change.

Each harmonic's amplitude and phase are measured in every period, and averaged over seconds, with
little weight on the moments when the programme plays on it. The hum is then made anew and
subtracted. So each notch is a fraction of a hertz wide, and a note that lies on one keeps sounding.

Amplitudes are complex, and ``(channels, harmonics, periods)``.
"""

from collections.abc import Sequence

import numpy as np
import scipy  # its `signal` is slow to import, and loads at first use
import soxr
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d

from unweave.arrays import TINY, Array, padded
from unweave.audio.recording import Recording
from unweave.removal.remainder import Sound, probes
from unweave.runtime import mapped_arrays
from unweave.runtime.steps import Steps, map_in_steps
from unweave.transforms.blocks import Block, cut_into_blocks
from unweave.transforms.paths import viterbi
from unweave.transforms.stft import Stft

MAINS_HZ = (50.0, 60.0)
_TOLERANCE = 0.007
"""How far the mains may lie from its nominal frequency. The nearest notes are 2 % away."""
_PERIOD = 160
"""The sound is resampled so that a period has this many samples."""
_HARMONICS = np.arange(1, 71)
_PERIODS_PER_FRAME = 4

_PROBED_S = 80
_PROBE_S = 8.0
_SEARCH_RATE = 4000
_SEARCH_WINDOW_S = 1.0
_SEARCHED_HARMONICS = np.arange(1, 21)
_STEADY_QUANTILE = 0.05
"""Hum is what stands out even at the quieter moments."""
_LEAST_PROMINENCE = 3.0
"""Of a harmonic over the spectrum beside it, as a ratio of magnitudes."""
_LEAST_EVIDENCE = 1.6
"""The sum over the harmonics of the log of how far each exceeds that."""

_BLOCK_S = 30
_BLOCK_HOP_S = 0.2
_TRACKING_PERIODS = 64
_TRACKED_HARMONICS = 24
_DRIFTS = np.linspace(-0.008, 0.008, 161)
"""The offsets from the mean frequency that are followed, as shares of it."""
_COHERENCE_EXPONENT = 6
"""High, so that a few harmonics that are plain outweigh many that are masked."""
_DRIFT_COST = 0.001
"""Of a squared step of `_DRIFTS` between tracking windows, against the evidence."""
_PHASE_PERIODS = 15
_LEVEL_PERIODS = 150
"""The standard deviations of the windows over which phase and amplitude are averaged."""
_REFINEMENTS = 6
_SIGNIFICANCE = 2
"""A harmonic is taken only as far as its power exceeds so many times the variance of its
estimate."""


def find_hum(sound: Sound, candidates_hz: Sequence[float] = MAINS_HZ) -> float | None:
    """The mean frequency of the hum near one of these, or None if there is none."""
    size = round(_SEARCH_WINDOW_S * _SEARCH_RATE)
    frames = []
    for clip in probes(sound, _PROBED_S, _PROBE_S):
        samples = soxr.resample(clip.samples, clip.sample_rate, _SEARCH_RATE)
        samples = padded(samples, 0, max(len(samples), size), np.float64)
        windows = np.lib.stride_tricks.sliding_window_view(samples, size, axis=0)[:: size // 4]
        spectra = np.fft.rfft(windows * np.hanning(size), 4 * size)
        frames.append(np.linalg.norm(spectra, axis=1))
    frequencies = np.fft.rfftfreq(4 * size, 1 / _SEARCH_RATE)
    steady = np.quantile(np.concatenate(frames), _STEADY_QUANTILE, axis=0)
    beside = median_filter(steady, size=161) + 1e-4 * steady.max() + TINY  # over 40 Hz
    excess = np.log(np.maximum(steady / beside / _LEAST_PROMINENCE, 1))
    fundamentals = np.outer(candidates_hz, 1 + _TOLERANCE * np.linspace(-1, 1, 241)).ravel()
    on_harmonics = np.outer(fundamentals, _SEARCHED_HARMONICS)
    evidence = np.interp(on_harmonics, frequencies, excess, right=0).sum(axis=1)
    return float(fundamentals[evidence.argmax()]) if evidence.max() >= _LEAST_EVIDENCE else None


def hum(sound: Sound, hertz: float) -> Steps[Array]:
    """``(frames, channels)`` of the whole sound, for hum of this mean frequency."""
    rate = sound.sample_rate
    result = mapped_arrays.zeros((1, sound.frames, sound.channels))

    def add(block: Block) -> None:
        block.add(result, _hum_in(sound.clip(block.span), hertz)[None])

    blocks = cut_into_blocks(slice(0, sound.frames), _BLOCK_S * rate, round(_BLOCK_HOP_S * rate))
    yield from map_in_steps(add, blocks)
    return result[0]


def _hum_in(clip: Recording, hertz: float) -> Array:
    work_rate = _PERIOD * hertz
    stft = Stft(_PERIODS_PER_FRAME * _PERIOD, _PERIODS_PER_FRAME, round(work_rate))
    peak = np.float32(np.abs(clip.samples).max() + TINY)
    spectrum = stft.analyse(soxr.resample(clip.samples / peak, clip.sample_rate, work_rate))
    measured = spectrum[:, _PERIODS_PER_FRAME * _HARMONICS] / np.float32(stft.window.sum() / 2)
    amplitudes = _Fit(measured).amplitudes()

    coefficients = np.zeros((clip.channels, _PERIOD // 2 + 1, amplitudes.shape[2]), complex)
    coefficients[:, _HARMONICS] = amplitudes * _PERIOD / 2
    periods = np.fft.irfft(coefficients, axis=1)
    count = periods.shape[2] - _PERIODS_PER_FRAME + 1
    fades = stft.window.reshape(_PERIODS_PER_FRAME, _PERIOD, 1)[::-1] / (_PERIODS_PER_FRAME / 2)
    joined = np.sum([fade * periods[..., n : n + count] for n, fade in enumerate(fades)], axis=0)
    samples = joined.T.reshape(-1, clip.channels).astype(np.float32)
    return peak * padded(soxr.resample(samples, work_rate, clip.sample_rate), 0, clip.frames)


class _Fit:
    """The hum's part of the measured amplitudes: ``levels * exp(i * harmonic * phase)``."""

    def __init__(self, measured: Array) -> None:
        self._measured = measured
        self._is_whole = np.ones(measured.shape[2])
        """Nearly zero for the frames that overhang the ends."""
        self._is_whole[: _PERIODS_PER_FRAME - 1] = self._is_whole[-_PERIODS_PER_FRAME:] = 1e-4

    def amplitudes(self) -> Array:
        weight = self._weight(self._measured)
        phase = self._tracked_phase(weight)
        for _ in range(_REFINEMENTS):
            turning = np.exp(1j * _HARMONICS[:, None] * phase)
            still = self._measured / turning
            levels = self._levels(still, weight)
            weight = self._weight(still - levels)
            phase = phase + self._phase_error(still, levels, weight)
        turning = np.exp(1j * _HARMONICS[:, None] * phase)
        return self._levels(self._measured / turning, weight) * turning

    def _weight(self, residual: Array) -> Array:
        """One over the power of whatever else is on a harmonic at each moment."""
        power = uniform_filter1d(np.abs(residual).astype(np.float64) ** 2, 9, axis=2)
        least = np.quantile(power, 0.2, axis=2, keepdims=True) + 1e-14
        return self._is_whole / (np.abs(power) + least)

    def _levels(self, still: Array, weight: Array) -> Array:
        """The weighted mean around each period, less as much as might be chance."""
        total = _smoothed(weight, _LEVEL_PERIODS).real
        levels = _smoothed(weight * still, _LEVEL_PERIODS) / total
        variance = 1 / (total * _LEVEL_PERIODS)
        return levels * np.maximum(1 - _SIGNIFICANCE * variance / (np.abs(levels) ** 2 + TINY), 0)

    def _phase_error(self, still: Array, levels: Array, weight: Array) -> Array:
        """``(periods,)``: a least-squares step for the phase that all harmonics share."""
        harmonics = _HARMONICS[:, None]
        pull = (weight * harmonics * (still * levels.conj()).imag).sum(axis=(0, 1))
        stiffness = (weight * harmonics**2 * np.abs(levels) ** 2).sum(axis=(0, 1))
        return _smoothed(pull, _PHASE_PERIODS) / (_smoothed(stiffness, _PHASE_PERIODS) + 1)

    def _tracked_phase(self, weight: Array) -> Array:
        """``(periods,)``: by how much the fundamental is ahead of its mean frequency."""
        periods = self._measured.shape[2]
        whitened = (self._measured * np.sqrt(weight))[:, :_TRACKED_HARMONICS]
        size = _TRACKING_PERIODS
        centres = np.arange(0, periods, size // 4)
        extended = np.pad(whitened, ((0, 0), (0, 0), (size // 2, size // 2)))
        windows = np.lib.stride_tricks.sliding_window_view(extended, size, axis=2)[:, :, centres]
        cycles = _HARMONICS[:_TRACKED_HARMONICS, None, None] * np.arange(size)[:, None] * _DRIFTS
        probing = np.hanning(size)[:, None] * np.exp(-2j * np.pi * cycles) / (size / 2)
        evidence = (np.abs(windows @ probing) ** _COHERENCE_EXPONENT).sum(axis=(0, 1))
        steps = np.arange(len(_DRIFTS))
        moves = _DRIFT_COST * np.subtract.outer(steps, steps) ** 2.0
        drift = gaussian_filter1d(_DRIFTS[viterbi(-evidence, moves)], 1.5, mode="nearest")
        return 2 * np.pi * np.cumsum(np.interp(np.arange(periods), centres, drift))


def _smoothed(values: Array, periods: float) -> Array:
    """Along the last axis, under a Gaussian of this standard deviation and unit area."""
    window = scipy.signal.windows.gaussian(8 * round(periods) + 1, periods)
    shape = (1,) * (values.ndim - 1) + (-1,)
    return scipy.signal.fftconvolve(values, (window / window.sum()).reshape(shape), "same", axes=-1)

"""Where one recorder's sound lies on another's clock, by the sound that both have picked up."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import soxr

from unweave.arrays import TINY, Array
from unweave.audio.reading.parts import Check
from unweave.audio.recording import Recording
from unweave.audio.resampling import resampled
from unweave.runtime.mapped_arrays import read_frames

_RATE = 8000
_SEARCH_RATE = 2000
_FINER = 4
"""Correlations are interpolated to so many times the rate."""
_PROBES = 16
_PROBE_S = 3.0
_SEARCHES = 6
_SEARCH_PROBE_S = 10.0
_ACOUSTIC_S = 0.04
"""The most by which sound takes longer to one microphone than to another."""
_MOST_DRIFT = 3e-4
_CLEAR_PEAK = 10.0
"""In robust standard deviations. Unrelated sounds stay under it."""
_DRIFT_GAIN = 1.3
"""How much sharper a drift must make the correlation, to be believed."""
_LEAST_DRIFT_S = 2e-4


@dataclass(frozen=True)
class Clock:
    """A file's second t is at ``start_s + t * (1 + drift)`` on another clock."""

    start_s: float = 0.0
    drift: float = 0.0

    def time(self, seconds: float) -> float:
        return self.start_s + seconds * (1 + self.drift)

    def inverse(self) -> "Clock":
        return Clock(-self.start_s / (1 + self.drift), 1 / (1 + self.drift) - 1)

    def within(self, outer: "Clock") -> "Clock":
        """This clock on the one that the other is itself placed on."""
        return Clock(outer.time(self.start_s), (1 + self.drift) * (1 + outer.drift) - 1)


def confirmed(sound: Recording, other: Recording, clock: Clock, check: Check) -> Clock | None:
    """The clock, with any drift, if two sounds have something in common under it. A lag of a few
    milliseconds is left in, as the sound itself takes that long."""
    for _ in range(3):  # drift blurs each probe, until it is nearly right
        check()
        times, correlations = _correlations(sound, other, clock)
        if not len(times):
            return None
        drift, total = _sharpest(times, correlations, is_drifting=bool(clock.drift))
        if _peak(total) < _CLEAR_PEAK:
            return None
        if not drift:
            break
        clock = Clock(clock.start_s - drift * times.mean(), clock.drift + drift)
    return clock


def searched(sound: Recording, other: Recording, check: Check) -> Clock | None:
    """The clock of a sound that may begin anywhere against the other."""
    own, theirs = (resampled(x, _SEARCH_RATE).samples.mean(axis=1) for x in (sound, other))
    length = min(round(_SEARCH_PROBE_S * _SEARCH_RATE), len(own) // 3 + 1)
    size = 1 << (len(theirs) + length).bit_length()
    whole = _whitened(theirs, size)
    found = []
    for first in np.linspace(0, len(own) - length, _SEARCHES).astype(int).tolist():
        check()
        probe = _whitened(own[first : first + length], size)
        place = int(np.abs(np.fft.irfft(whole * probe.conj(), size)).argmax())
        lag = place - size * (place >= len(theirs)) - first
        found.append(((first + length / 2) / _SEARCH_RATE, lag / _SEARCH_RATE))
    for (early, early_lag), (late, late_lag) in sorted(
        combinations(found, 2), key=lambda pair: pair[0][0] - pair[1][0]
    ):
        change = late_lag - early_lag
        if abs(change) < _ACOUSTIC_S + _MOST_DRIFT * (late - early):
            drift = change / (late - early) if abs(change) > _ACOUSTIC_S / 2 else 0.0
            if clock := confirmed(sound, other, Clock(early_lag - drift * early, drift), check):
                return clock
    return None


def _whitened(samples: Array, size: int) -> Array:
    spectrum = np.fft.rfft(samples, size)
    return np.asarray(spectrum / (np.abs(spectrum) + np.float32(TINY)))


def _correlations(sound: Recording, other: Recording, clock: Clock) -> tuple[Array, Array]:
    """The seconds of probes from all over the common stretch, and their ``(probes, lags)``
    whitened correlations. Each lies around the lag of zero."""
    start = max(-clock.start_s, 0)
    stop = min(sound.duration, (other.duration - clock.start_s) / (1 + clock.drift))
    length_s = min(_PROBE_S, max((stop - start) / 8, min(stop - start, 1) / 2))
    if length_s < 4 * _ACOUSTIC_S:
        return np.zeros(0), np.zeros((0, 0))
    count = min(_PROBES, int((stop - start) / length_s))
    times = np.linspace(start, stop - length_s, count)
    size, reach = 2 * round(length_s * _RATE), round(2 * _ACOUSTIC_S * _RATE * _FINER)
    rows = []
    for time in times.tolist():
        own = _probe(sound, time, length_s, 1 + clock.drift)
        theirs = _probe(other, clock.time(time), length_s, 1)
        product = _whitened(theirs, size) * _whitened(own, size).conj()
        rows.append(np.roll(np.fft.irfft(product, _FINER * size), reach)[: 2 * reach])
    return times + length_s / 2, np.array(rows)


def _probe(sound: Recording, start_s: float, length_s: float, stretch: float) -> Array:
    """Tapered, as two cuts at one moment would correlate."""
    rate = sound.sample_rate
    samples = read_frames(sound.samples, round(start_s * rate), round(length_s * rate)).mean(axis=1)
    samples = soxr.resample(samples, rate, _RATE * stretch)
    return np.asarray(samples * np.hanning(len(samples)).astype(np.float32))


def _sharpest(times: Array, correlations: Array, *, is_drifting: bool) -> tuple[float, Array]:
    """The drift under which the correlations add up best, and their sum. Each source has a lag
    of its own, so a line through each probe's highest peak would not do."""
    lags = correlations.shape[1]
    most = min(_MOST_DRIFT * np.ptp(times) * _RATE * _FINER, lags / 2)
    changes = np.arange(-int(most), int(most) + 1)
    places = (times - times.mean()) / (np.ptp(times) + TINY)

    def total(change: int) -> Array:
        shifts = np.rint(change * places).astype(int).tolist()
        return np.asarray(sum(np.roll(x, -n) for x, n in zip(correlations, shifts, strict=True)))

    def sharpness(change: int) -> float:
        return float(np.square(np.square(total(change), dtype=float)).sum())

    best = max(changes[::2].tolist(), key=sharpness)
    best = max((best - 1, best, best + 1), key=sharpness)
    change_s = best / (_RATE * _FINER)
    is_plain = abs(change_s) > _LEAST_DRIFT_S and sharpness(best) > _DRIFT_GAIN * sharpness(0)
    if not (is_plain or (is_drifting and best)):
        return 0.0, total(0)
    return change_s / float(np.ptp(times)), total(best)


def _peak(correlation: Array) -> float:
    sizes = np.abs(correlation)
    return float(sizes.max() / (1.48 * np.median(sizes) + TINY))

"""A sound at another speed and in another key.

Signalsmith Stretch changes the length, and resampling the pitch: its own transposition puts a bass
out of tune by up to 70 cents. Its Python binding keeps nothing from one call to the next, so the
sound is made in chunks, which also lets any part of it be read at once.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from python_stretch.Signalsmith import Stretch

from unweave.arrays import Array, padded
from unweave.project.practice import Pace

_JOIN_S = 0.12
"""How long one chunk takes to turn into the next."""
_SETTLING_S = 0.12
"""The stretcher's window. So much at either end of what it is given comes out too faint."""
_JOIN_STEPS = 4
_PEAK_BINS = 3
"""So many on either side of a partial turn with it."""
_LEAST_FACTOR = 0.5
"""Asked for over twice the length at once, the stretcher blurs the phases."""
_LEAST_RATE = 1000
"""The stretcher's windows need some samples, whatever the recording's rate is."""


class Paced:
    """Reads ``(count, channels)`` samples from any frame, which is counted in the new time."""

    def __init__(
        self,
        sound: Callable[[int, int], Array],
        sample_rate: int,
        pace: Pace,
        *,
        chunk_s: float,
        is_live: bool = False,
    ) -> None:
        """``sound`` reads in the same way, and is silent past either end.

        If it ``is_live``, no read waits for two chunks: one is joined only to that which was last
        read. And the most work, of two passes, is done with cheaper settings."""
        self._is_live = is_live
        self._index: int | None = None
        self._joins = True
        self.speed = pace.speed
        self._sound = sound
        self._rate = max(sample_rate, _LEAST_RATE)
        self._ratio = 2 ** (pace.semitones / 12)
        self._length = round(chunk_s * self._rate)
        self._join = round(_JOIN_S * self._rate)
        self._chunk = lru_cache(4)(self._stretched)
        self._joint = lru_cache(2)(self._joined)

    def __call__(self, start: int, count: int) -> Array:
        index, first = divmod(start, self._length)
        last = min(first + count, self._length)
        samples = self._chunk(index)[first:last].copy()
        if index != self._index:
            self._index, self._joins = index, index - 1 == self._index or not self._is_live
        if first < self._join and self._joins:
            joint = self._joint(index)[first:last]
            samples[: len(joint)] = joint
        if len(samples) == count:
            return samples
        return np.concatenate([samples, self(start + len(samples), count - len(samples))])

    def _stretched(self, index: int) -> Array:
        """A chunk, with enough of the next to be joined to it."""
        wanted = self._length + self._join
        margin = round(_SETTLING_S * self._rate * max(1 / self.speed, 1 / self._ratio))
        start = round((index * self._length - margin) * self.speed)
        samples = self._sound(start, round((wanted + 2 * margin) * self.speed))
        factor = self.speed / self._ratio
        passes = 1 if factor >= _LEAST_FACTOR else 2
        for _ in range(passes):
            stretch = Stretch(0)
            stretch.preset(samples.shape[1], self._rate, self._is_live and passes > 1)
            stretch.setTimeFactor(factor ** (1 / passes))
            samples = np.asarray(stretch.process(np.ascontiguousarray(samples.T, np.float32))).T
        if self._ratio != 1:
            samples = soxr.resample(samples, self._ratio * self._rate, self._rate)
        return padded(samples, margin, wanted)

    def _joined(self, index: int) -> Array:
        return turned_into(self._chunk(index - 1)[self._length :], self._chunk(index)[: self._join])


def turned_into(first: Array, second: Array) -> Array:
    """A crossfade between two ``(frames, channels)`` versions of a sound with unrelated phases.

    A plain one would cancel each partial that the two have in opposite phase. This one passes
    through versions in which each frequency's phase has gone a part of the way.
    """
    frames = len(first)
    window = np.sin(np.pi * (np.arange(frames)[:, None] + 0.5) / frames)
    old, new = np.fft.rfft(window * [first, second], axis=1)
    cross = (new * old.conj()).sum(axis=1)
    around = sliding_window_view(np.pad(cross, _PEAK_BINS), 2 * _PEAK_BINS + 1)
    angles = np.angle(np.take_along_axis(around, np.abs(around).argmax(axis=1)[:, None], 1))
    shares = np.linspace(0, 1, _JOIN_STEPS + 1)[:, None, None]
    spectra = ((1 - shares) * old + shares * new * np.exp(-1j * angles)) * np.exp(
        1j * shares * angles
    )
    versions = np.fft.irfft(spectra, frames, axis=1) / window
    weights = np.maximum(1 - _JOIN_STEPS * np.abs(np.linspace(0, 1, frames)[:, None] - shares), 0)
    return np.asarray((weights * versions).sum(axis=0), np.float32)

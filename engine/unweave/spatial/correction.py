"""Putting a pair of channels right before a separation, and undoing that on the stems."""

from dataclasses import dataclass, replace
from math import atan2, cos, pi, sin

import numpy as np
from msgspec import structs
from scipy.ndimage import correlate1d

from unweave.arrays import Array, even_slices, padded
from unweave.audio.recording import Recording
from unweave.project.guides import Position
from unweave.runtime import mapped_arrays
from unweave.runtime.steps import Steps, map_in_steps

_HALF_TAPS = 16
"""Half the fractional-delay filter's taps. Its error is 60 dB down, up to 0.85 of Nyquist."""
_KAISER_BETA = 7.0
_WHOLE_ENOUGH = 0.02
"""The distance from a whole number of samples within which a delay needs no filter."""
_PIECE_FRAMES = 1 << 18
_FROM_MID_SIDE = np.array([[1.0, 1.0], [1.0, -1.0]])


@dataclass(frozen=True, kw_only=True)
class Correction:
    """What is put right. The first three say what is wrong with the right channel."""

    delay_ms: float = 0.0
    inverted: bool = False
    gain_db: float = 0.0
    mid_side: bool = False
    only: int | None = None
    """The channel, 0 for left, that is separated alone because the other has nothing of its own."""
    copy_gain: float = 0.0
    """The gain with which the dead channel holds a copy of the other."""
    pair: tuple[int, int] = (0, 1)
    """The left and the right channel, counted from zero."""

    def __bool__(self) -> bool:
        return self != Correction(pair=self.pair)

    def applied_to(self, recording: Recording) -> Steps[Recording]:
        """The whole recording put right. With `only`, it is mono."""
        if not self:
            return recording
        channels = recording.channels if self.only is None else 1
        samples = mapped_arrays.zeros((recording.frames, channels))

        def fill(span: slice) -> None:
            mapped_arrays.write_frames(samples[span], self._corrected(recording, span))

        yield from map_in_steps(fill, even_slices(recording.frames, _PIECE_FRAMES))
        return replace(recording, samples=samples, layout=())

    def undone(self, stems: Array, channels: int, sample_rate: int) -> Array:
        """``(sources, frames, channels)`` stems of the corrected sound, with the faults and the
        channels of the recording. They lack a dead channel's hiss, and the ends of a late one."""
        if not self:
            return stems
        if self.only is not None:
            gains = np.zeros(channels, np.float32)
            gains[list(self.pair)] = np.roll([1, self.copy_gain], self.only)
            return stems * gains
        result = stems.copy()
        result[..., self.pair] = stems[..., self.pair] @ _single(np.linalg.inv(self._matrix()))
        for right in result[..., self.pair[1]]:
            right[:] = _later(right, self._delay(sample_rate), slice(0, len(right)))
        return result

    def corrected_position(self, position: Position) -> Position:
        """A position between the file's channels, as it is between the corrected ones."""
        return _moved(position, -self.delay_ms, self.inverted, -self.gain_db)

    def recorded_position(self, position: Position) -> Position:
        """The inverse of `corrected_position`."""
        return _moved(position, self.delay_ms, self.inverted, self.gain_db)

    def _corrected(self, recording: Recording, span: slice) -> Array:
        if self.only is not None:
            return recording.samples[span, self.pair[self.only], None]
        samples = recording.samples[span].copy()
        right = self.pair[1]
        samples[:, right] = _later(
            recording.samples[:, right], -self._delay(recording.sample_rate), span
        )
        samples[:, self.pair] = samples[:, self.pair] @ _single(self._matrix())
        return samples

    def _delay(self, sample_rate: int) -> float:
        return self.delay_ms * sample_rate / 1000

    def _matrix(self) -> Array:
        """``(2, 2)``, by which rows of left and right are multiplied."""
        gains = np.diag([1, 10 ** (-self.gain_db / 20) * (-1 if self.inverted else 1)])
        return gains @ _FROM_MID_SIDE if self.mid_side else gains


def _single(matrix: Array) -> Array:
    return matrix.astype(np.float32)


def _later(signal: Array, delay: float, span: slice) -> Array:
    """A span of a ``(frames,)`` signal that has been delayed by any number of samples."""
    whole = round(delay)
    count = span.stop - span.start
    if abs(delay - whole) < _WHOLE_ENOUGH:
        return padded(signal, span.start - whole, count)
    offsets = np.arange(-_HALF_TAPS, _HALF_TAPS + 1) + (delay - whole)
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (offsets / (_HALF_TAPS + 1)) ** 2))
    taps = np.sinc(offsets) * window
    wide = padded(signal, span.start - whole - _HALF_TAPS, count + 2 * _HALF_TAPS)
    return correlate1d(wide, taps / taps.sum())[_HALF_TAPS:-_HALF_TAPS]


def _moved(position: Position, delay_ms: float, inverts: bool, gain_db: float) -> Position:
    """A position after the right channel has been delayed, inverted and amplified."""

    def amplified(pan: float) -> float:
        angle = (pan + 1) * pi / 4
        moved = atan2(sin(angle) * 10 ** (gain_db / 20), cos(angle)) * 4 / pi - 1
        return round(moved, 4) if gain_db else pan

    return structs.replace(
        position,
        pan=amplified(position.pan),
        path=tuple((seconds, amplified(pan)) for seconds, pan in position.path),
        delay_ms=min(max(round(position.delay_ms + delay_ms, 6), -50), 50),
        inverted=position.inverted != inverts,
    )

"""What is heard, sample by sample. Every change is a short crossfade, so nothing clicks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array

Sound = Callable[[int, int], Array]
"""From a first frame and a count to ``(count, channels)`` samples; silent past either end."""

_FADE_S = 0.012


def blend(tracks: Sequence[tuple[Sound, Array]]) -> Sound:
    """Stereo from sounds, each with a ``(channels, 2)`` matrix."""
    audible = [(sound, matrix) for sound, matrix in tracks if matrix.any()]

    def read(start: int, count: int) -> Array:
        total = np.zeros((count, 2), np.float32)
        for sound, matrix in audible:
            total += sound(start, count) @ matrix
        return total

    return read


SILENCE = blend([])


def _playable(samples: Array) -> Array:
    """``(count, 2)`` float32 within full scale and in C order, from any mono or stereo samples.

    What is not finite becomes silence, or it would spread through crossfades and the resampler.
    """
    stereo = np.empty((len(samples), 2), np.float32)
    stereo[:] = np.clip(np.where(np.isfinite(samples), samples, 0), -1, 1).reshape(len(samples), -1)
    return stereo


@dataclass(frozen=True, eq=False)
class Seek:
    frame: int


class Mixer:
    """One thread sets `sound`, `loop` and `seek`, and another calls `render`. Neither locks:
    each setting is one immutable object, and the renderer notices when it is another."""

    def __init__(self, sample_rate: int, length: int) -> None:
        self.sample_rate, self.length = sample_rate, length
        self.sound: Sound = SILENCE
        self.loop: tuple[int, int] | None = None
        self.seek = Seek(0)
        self.position = 0
        self.playing: Sound = SILENCE
        self._sought = self.seek
        fade = max(1, round(_FADE_S * sample_rate))
        self._ramp = np.sin(np.linspace(0, np.pi / 2, fade, dtype=np.float32))[:, None] ** 2
        self._tail = np.zeros((0, 2), np.float32)
        """What is left to fade out of the sound that was playing."""

    @property
    def finished(self) -> bool:
        return self.loop is None and self.position >= self.length and self.seek is self._sought

    def render(self, count: int) -> Array:
        """The next ``(count, 2)`` samples, as a device takes them."""
        pieces = []
        while count:
            pieces.append(self._piece(count))
            count -= len(pieces[-1])
        return np.concatenate(pieces)

    def _piece(self, most: int) -> Array:
        sound, seek, loop = self.sound, self.seek, self.loop
        if not len(self._tail):  # a change waits for the fade before it to end
            target = self.position if seek is self._sought else seek.frame
            if loop and target >= loop[1]:
                target = loop[0]
            if sound is not self.playing or target != self.position:
                self._tail = _playable(self.playing(self.position, len(self._ramp)))
            self.playing, self._sought, self.position = sound, seek, target
        count = min(most, len(self._tail) or most)
        if loop and self.position < loop[1]:
            count = min(count, loop[1] - self.position)
        piece = _playable(self.playing(self.position, count))
        if len(self._tail):
            rise = self._ramp[-len(self._tail) :][:count]
            piece = piece * rise + self._tail[:count] * (1 - rise)
            self._tail = self._tail[count:]
        self.position += count
        return piece

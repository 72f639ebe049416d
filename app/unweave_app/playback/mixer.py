"""What is heard, sample by sample. Every change is a short crossfade, so nothing clicks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from unweave.arrays import Array
from unweave.audio import Paced

Sound = Callable[[int, int], Array]
"""From a first frame and a count to ``(count, channels)`` samples; silent past either end."""

_FADE_S = 0.012
_PACED_HOLD_S = 0.15
"""A paced sound takes some work to begin, so a slider's changes are taken up only this often."""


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
_HEADROOM = 1e4
"""Full scale is applied after the volume. Until then, this keeps samples in any float's range."""


def _playable(samples: Array) -> Array:
    """``(count, 2)`` float32 in C order, from any mono or stereo samples.

    What is not finite becomes silence, or it would spread through crossfades and the resampler.
    """
    stereo = np.empty((len(samples), 2), np.float32)
    finite = np.where(np.isfinite(samples), samples, 0)
    stereo[:] = finite.clip(-_HEADROOM, _HEADROOM).reshape(len(samples), -1)
    return stereo


def _speed_of(sound: Sound) -> float:
    return sound.speed if isinstance(sound, Paced) else 1


@dataclass(frozen=True, eq=False)
class Seek:
    """A request to go to a frame. Each is a new object, so the same frame can be sought twice."""

    frame: int


class Mixer:
    """Renders a sound block by block, with a loop, seeking, and a crossfade at every change.

    One thread sets `sound`, `loop`, `seek` and `volume`, and another calls `render`. Neither
    locks: each setting is one immutable object, and the renderer notices when it is another.
    """

    def __init__(self, sample_rate: int, length: int) -> None:
        self.sample_rate = sample_rate
        self.length = length
        """In the recording's frames, as are the loop and the position, whatever the speed."""
        self.sound: Sound = SILENCE
        self.loop: tuple[int, int] | None = None
        self.seek = Seek(0)
        self.volume = 1.0
        self.peaks = np.zeros(2, np.float32)
        """Of the last block before it was clipped, on the left and the right."""
        self._frame = 0
        """The next of the sound that is playing, which counts its own frames if it is `Paced`."""
        self._held = 0
        """For how many more frames that sound stays, though another is asked for."""
        self._last_volume: float | None = None
        self.playing: Sound = SILENCE
        """The `sound` that the renderer has taken up."""
        self._last_seek = self.seek
        fade_frames = max(1, round(_FADE_S * sample_rate))
        angles = np.linspace(0, np.pi / 2, fade_frames, dtype=np.float32)
        self._fade_in = np.sin(angles)[:, None] ** 2
        self._tail = np.zeros((0, 2), np.float32)
        """What is left to fade out of the sound that was playing."""

    @property
    def position(self) -> int:
        return round(self._frame * _speed_of(self.playing))

    @property
    def finished(self) -> bool:
        return self.loop is None and self.position >= self.length and self.seek is self._last_seek

    def render(self, count: int) -> Array:
        """The next ``(count, 2)`` samples, as a device takes them."""
        pieces = []
        while count:
            pieces.append(self._piece(count))
            count -= len(pieces[-1])
        samples = np.concatenate(pieces)
        volume = self.volume
        before = volume if self._last_volume is None else self._last_volume
        samples *= np.linspace(before, volume, len(samples), dtype=np.float32)[:, None]
        self._last_volume = volume
        self.peaks = np.abs(samples).max(axis=0)
        return samples.clip(-1, 1)

    def _piece(self, most: int) -> Array:
        """Up to ``most`` frames. A piece ends where a crossfade or the loop does."""
        # The other thread may set these at any moment, so each is read once.
        sound = self.sound
        if self._held > 0 and isinstance(sound, Paced):
            sound = self.playing
        seek = self.seek
        loop = self.loop
        if not len(self._tail):  # a change waits for the fade before it to end
            self._apply_changes(sound, seek, loop)
        count = min(most, len(self._tail) or most)
        if loop and self.position < loop[1]:
            count = min(count, ceil((loop[1] - self.position) / _speed_of(self.playing)))
        piece = _playable(self.playing(self._frame, count))
        if len(self._tail):
            gain = self._fade_in[-len(self._tail) :][:count]
            piece = piece * gain + self._tail[:count] * (1 - gain)
            self._tail = self._tail[count:]
        self._frame += count
        self._held -= count
        return piece

    def _apply_changes(self, sound: Sound, seek: Seek, loop: tuple[int, int] | None) -> None:
        """Take up a new sound, a seek or the loop's return, and begin the crossfade to it."""
        position = self.position
        target = position if seek is self._last_seek else seek.frame
        if loop and target >= loop[1]:
            target = loop[0]
        if sound is not self.playing or target != position:
            self._tail = _playable(self.playing(self._frame, len(self._fade_in)))
        if sound is not self.playing and isinstance(sound, Paced):
            self._held = round(_PACED_HOLD_S * self.sample_rate)
        if target != position or _speed_of(sound) != _speed_of(self.playing):
            self._frame = round(target / _speed_of(sound))
        self.playing = sound
        self._last_seek = seek

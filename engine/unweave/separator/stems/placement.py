"""An imported stem, and where it lies in the recording."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.audio.remix import to_stereo


@dataclass(frozen=True, eq=False)
class Placement:
    """A stem's sound, with the delay and gain at which it is in the recording."""

    sound: Recording
    """The stem at the recording's rate, with its own channels and length."""
    delay: int = 0
    """How many samples later than the recording it is."""
    gain: Array | float = 1.0
    """One factor, or one for each of the recording's channels."""

    def read(self, start: int, count: int, channels: int) -> Array:
        """float32 ``(count, channels)``, from sample ``start`` of the recording on."""
        samples = _with_channels(padded(self.sound.samples, start + self.delay, count), channels)
        if np.any(self.gain != 1):
            samples *= np.asarray(self.gain, np.float32)
        return samples


def residual(recording: Recording, stems: Iterable[Placement], start: int, count: int) -> Array:
    """float32 ``(count, channels)``: what the stems leave of the recording, from ``start`` on."""
    samples = padded(recording.samples, start, count)
    for stem in stems:
        samples -= stem.read(start, count, recording.channels)
    return samples


def _with_channels(samples: Array, channels: int) -> Array:
    """Match channels: mono goes to all, surround is folded down, and stereo stays at the front."""
    given = samples.shape[1]
    if given == channels:
        return samples
    if 1 in (given, channels):
        return samples.mean(axis=1, keepdims=True).repeat(channels, axis=1)
    if given > channels:
        samples = samples @ to_stereo(given)
    return np.pad(samples, ((0, 0), (0, channels - samples.shape[1])))

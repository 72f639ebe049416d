"""One piece of a recording through a model: at the model's rate and level, and back."""

from dataclasses import dataclass

import numpy as np
import soxr

from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.separator.cards import Card
from unweave.separator.process import Stop
from unweave.separator.session import Session

_MEASURED_S = 120


@dataclass(frozen=True)
class Scale:
    """A model hears a recording less ``mean``, over ``size``. With no size, each piece is heard
    over its own peak."""

    mean: float = 0.0
    size: float | None = None

    @classmethod
    def of(cls, card: Card, recording: Recording) -> "Scale":
        if not card.spectrogram:
            return cls()
        samples = recording.excerpt(_MEASURED_S).samples
        if not card.standardises:
            return cls(size=max(float(np.abs(samples).max()), 1.0))
        mono = samples.mean(axis=1, dtype=np.float64)
        return cls(float(mono.mean()), float(mono.std() or samples.std()) or 1.0)


def peak_of(samples: Array) -> np.float32:
    return np.float32(max(samples.max(), -samples.min()) or 1)


def through_model(sound: Recording, scale: Scale, session: Session, stop: Stop) -> Array:
    """The ``(all outputs, frames, channels)`` stems of one or two channels, at their own rate."""
    card, size = session.card, np.float32(scale.size or peak_of(sound.samples))
    heard = (sound.samples - np.float32(scale.mean)) / size
    samples = _at_rate(heard, sound.sample_rate, card.sample_rate, card.piece_frames).T
    if session.channels == 1:
        stems = np.concatenate([session.separate(row[None], stop) for row in samples], axis=1)
    elif sound.channels == 1:
        stems = session.separate(np.repeat(samples, 2, axis=0), stop).mean(1, keepdims=True)
    else:
        stems = session.separate(samples, stop)
    own = [size * _at_rate(s.T, card.sample_rate, sound.sample_rate, sound.frames) for s in stems]
    if len(card.all_outputs) > len(own):
        own.append(sound.samples - np.sum(own, axis=0))
    return np.stack(own)


def _at_rate(samples: Array, given: int, wanted: int, frames: int) -> Array:
    if given != wanted:
        samples = soxr.resample(np.ascontiguousarray(samples), given, wanted)
    return padded(samples, 0, frames)

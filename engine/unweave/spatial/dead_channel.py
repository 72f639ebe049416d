"""Whether one of two channels has no sound of its own: it is silent, a copy, or only hisses."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array, even_slices
from unweave.audio.recording import Recording
from unweave.runtime.steps import Steps, map_in_steps
from unweave.transforms.stft import Stft

_FRAME_S = 0.1
_FRAMES_AT_ONCE = 100
_STRAY_FRAMES = 3
"""How many of the loudest frames are passed over, as a dead input may click."""

# Powers of what a channel has of its own, against the other channel's loud frames.
_COPY = 10 ** (-55 / 10)
_NEGLIGIBLE = 10 ** (-30 / 10)
"""Negligible power in a channel of `FAINT_GAIN`. Lossy codecs leak so much into a silent one."""
_MOST_HISS = 10 ** (-8 / 10)
FAINT_GAIN = 0.1
"""The gain of a copy that is only crosstalk."""

_MOST_SWELL = 4.0
"""The power of steady noise in its loudest frames, against the median."""
_LEAST_STEADINESS = 0.55
"""A bin's median power against its mean. Noise has 0.69, hum 1, and music mostly under 0.4."""


@dataclass(frozen=True)
class Balance:
    """The weaker of two channels, as a copy of the stronger and something of its own."""

    stronger: int = 0
    copy_gain: float = 0.0
    has_own_sound: bool = True


def copy_gain(samples: Array, channel: int) -> float:
    """The least-squares gain with which the other of two channels holds this one."""
    products = samples[:, channel].astype(np.float64) @ samples
    return float(products[1 - channel] / products[channel]) if products[channel] else 0.0


def balance_of(recording: Recording, excerpt: Recording) -> Steps[Balance]:
    """Compare a stereo recording's channels. A verdict against one is checked on the whole
    recording, as a talker with a microphone of their own may speak only once."""
    stronger = int(np.square(excerpt.samples, dtype=np.float64).sum(axis=0).argmax())
    gain = copy_gain(excerpt.samples, stronger)
    weights = np.roll([-gain, 1], stronger)
    for sound in dict.fromkeys([excerpt, recording]):
        main, own = yield from _frame_powers(sound, stronger, weights)
        loudest = np.sort(own)[-1 - min(_STRAY_FRAMES, len(own) // 20)]
        level = loudest / (np.quantile(main[main > 0], 0.9) if main.any() else TINY)
        is_nothing = level <= (_NEGLIGIBLE if abs(gain) < FAINT_GAIN else _COPY)
        if not is_nothing and not (
            abs(gain) < FAINT_GAIN
            and level < _MOST_HISS
            and loudest < _MOST_SWELL * np.median(own[own > 0])
            and _is_steady(excerpt.samples @ weights, excerpt.sample_rate)
        ):
            return Balance(stronger, gain, has_own_sound=True)
    return Balance(stronger, gain, has_own_sound=False)


def _frame_powers(sound: Recording, stronger: int, weights: Array) -> Steps[Array]:
    """``(2, frames)``: the power of the stronger channel, and of the channels' weighted sum."""
    length = min(round(_FRAME_S * sound.sample_rate), sound.frames)
    matrix = np.stack([np.eye(2)[stronger], weights])

    def powers(frames: slice) -> Array:
        signals = matrix @ sound.samples[frames.start * length : frames.stop * length].T
        return np.square(signals).reshape(2, -1, length).mean(axis=2)

    pieces = yield from map_in_steps(powers, even_slices(sound.frames // length, _FRAMES_AT_ONCE))
    return np.concatenate(pieces, axis=1)


def _is_steady(signal: Array, sample_rate: int) -> bool:
    """Whether each frequency keeps its level, as in noise or hum, and unlike in dense music."""
    samples = signal[:, None] / (np.abs(signal).max() + TINY)
    power = np.abs(Stft.lasting(_FRAME_S, sample_rate).analyse(samples)[0]) ** 2
    power = power[:, power.any(axis=0)] if power.any() else power
    return bool(np.median(power, axis=1).sum() > _LEAST_STEADINESS * power.mean(axis=1).sum())

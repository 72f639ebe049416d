"""What a producer does to a dry part, and to the finished mix."""

from dataclasses import replace

import numpy as np
import scipy.signal

from scripts.training.corpus.banks import RATE, Corpus
from scripts.training.mixing.arrangement import Part
from unweave.arrays import Array, padded

_ECHOED = {"voice": 0.2, "lead": 0.25, "keys": 0.15, "guitar": 0.1}
_CHORUSED = {"voice": 0.2, "lead": 0.1, "keys": 0.15, "guitar": 0.15}
_IN_A_MEASURED_ROOM = {"drums": 0.35, "bass": 0.02}
_COMPRESSED = 0.4
_ENCODED = 0.2
_LOW_PASSED = 0.15
_TELEPHONED = 0.02
"""The probability of each, for a part or for a mix."""


def with_effects(part: Part, corpus: Corpus, random: np.random.Generator) -> Part:
    """A dry part, perhaps with an echo, a chorus or a measured room, which are in stereo."""
    if part.is_produced:
        return part
    dry = part.samples[:, 0] / 2 + part.samples[:, -1] / 2
    if random.random() < _ECHOED.get(part.name, 0):
        wet = _echo(dry, random)
    elif random.random() < _CHORUSED.get(part.name, 0):
        wet = _chorus(dry, random)
    elif random.random() < _IN_A_MEASURED_ROOM.get(part.name, 0.15):
        room = corpus.any_clip("rooms", random).samples
        room = room * random.uniform(0.1, 0.7) / np.linalg.norm(room)
        wet = scipy.signal.oaconvolve(dry[:, None], room, axes=0)[: len(dry)]
    else:
        return part
    return replace(part, samples=part.samples + wet.astype(np.float32))


def _echo(dry: Array, random: np.random.Generator) -> Array:
    """``(length, 2)``: four repeats that alternate between the sides."""
    delay = int(random.uniform(0.08, 0.5) * RATE)
    feedback = random.uniform(0.2, 0.6)
    repeats = [feedback**n * padded(dry, -n * delay, len(dry)) for n in range(1, 5)]
    return np.stack([sum(repeats[0::2]), sum(repeats[1::2])], axis=1)


def _chorus(dry: Array, random: np.random.Generator) -> Array:
    """``(length, 2)``: on each side a copy with a wandering delay, as of a second take."""
    samples = np.arange(len(dry))
    knots = np.linspace(0, len(dry), 48)
    delays = (np.interp(samples, knots, random.uniform(0.012, 0.02, 48)) * RATE for _ in range(2))
    copies = [np.interp(samples - delay, samples, dry) for delay in delays]
    return np.stack(copies, axis=1) * random.uniform(0.3, 1)


def mastering(mix: Array, hertz: Array, random: np.random.Generator) -> Array:
    """``(bins, frames)`` gains for the ``(channels, bins, frames)`` mix, and so for each stem: a
    compressor, the holes that a codec leaves, and a narrow bandwidth."""
    power = (mix.real**2 + mix.imag**2).sum(axis=0)
    gains = np.ones_like(power)
    if random.random() < _COMPRESSED:
        loudness = power.sum(axis=0)
        gains *= (1 + 3 * loudness / (loudness.mean() + 1e-20)) ** -random.uniform(0.1, 0.5)
    if random.random() < _ENCODED:
        is_high = hertz[:, None] > random.uniform(2000, 8000)
        threshold = power.mean(axis=0) * 10 ** random.uniform(-4, -2)
        gains[is_high & (power < threshold)] = 0.05
    if random.random() < _TELEPHONED:
        gains[(hertz < 300) | (hertz > 3400)] *= 0.01
    elif random.random() < _LOW_PASSED:
        gains[hertz > random.uniform(5000, 16000)] *= 0.003
    return gains

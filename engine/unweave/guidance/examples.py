"""The sounds that guides name."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np

from unweave import storage
from unweave.audio.convert import resampled
from unweave.audio.decode import decode
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.memory import Memory, stamp
from unweave.project.guides import Example

_MOST_S = 90.0
_SHORTEST_S = 0.1
_in_use: WeakValueDictionary[Hashable, Recording] = WeakValueDictionary()
"""A song's stems outgrow a `Memory`, and must not be decoded again while they are held."""


def other_sound(path: Path, sample_rate: int, memory: Memory) -> Recording:
    key = ("sound", stamp(path), sample_rate)
    sound: Recording | None = memory.get(key) or _in_use.get(key)
    if sound is None:
        sound = _in_use[key] = resampled(decode(path), sample_rate)
        memory.put(key, sound, storage.bytes_in_memory(sound.samples))
    return sound


def example_sound(examples: Sequence[Example], recording: Recording, memory: Memory) -> Recording:
    """All the examples in mono, at one level, end to end."""
    pieces = []
    for example in examples:
        sound = (
            other_sound(example.audio, recording.sample_rate, memory)
            if example.audio
            else recording
        )
        what = f"the example {example.audio.name}" if example.audio else "the example"
        if example.time:
            sound = sound.clip(sound.span(example.time))
            what += f" from {example.time[0]:g} to {example.time[1]:g} s"
        if sound.duration < _SHORTEST_S:
            raise UnweaveError(f"{what} holds less than {_SHORTEST_S} s of the sound")
        samples = sound.excerpt(max(_MOST_S / len(examples), 2)).samples
        mono = samples[:, int(samples.std(axis=0).argmax())]
        if not mono.std() > 1e-8:
            raise UnweaveError(f"{what} is silent")
        pieces.append(mono / mono.std())
    return Recording(np.concatenate(pieces)[:, None], recording.sample_rate)

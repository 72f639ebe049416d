"""The sounds that guides name."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np

from unweave.audio.decode import decode
from unweave.audio.recording import Recording
from unweave.audio.resampling import resampled
from unweave.errors import UnweaveError
from unweave.project.guides import Example
from unweave.runtime import mapped_arrays
from unweave.runtime.work_cache import WorkCache, file_key

_MOST_S = 90.0
_SHORTEST_S = 0.1
_in_use: WeakValueDictionary[Hashable, Recording] = WeakValueDictionary()
"""A song's stems outgrow a `WorkCache`, and must not be decoded again while they are held."""


def guide_sound(path: Path, sample_rate: int, cache: WorkCache) -> Recording:
    key = ("sound", file_key(path), sample_rate)
    sound: Recording | None = cache.get(key) or _in_use.get(key)
    if sound is None:
        sound = _in_use[key] = resampled(decode(path), sample_rate)
        cache.put(key, sound, mapped_arrays.bytes_in_memory(sound.samples))
    return sound


def example_sound(examples: Sequence[Example], recording: Recording, cache: WorkCache) -> Recording:
    """All the examples in mono, at one level, end to end."""
    pieces = []
    for example in examples:
        sound = (
            guide_sound(example.audio, recording.sample_rate, cache) if example.audio else recording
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

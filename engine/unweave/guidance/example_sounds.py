"""The sound of a source's examples."""

from collections.abc import Hashable, Sequence

import numpy as np

from unweave.audio.guide_sounds import guide_sound
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.project.guides import Example
from unweave.runtime.work_cache import WorkCache, file_key

_MOST_EXAMPLE_S = 90.0
"""The total length of a source's examples, which bounds the time that learning takes."""
_LEAST_EXCERPT_S = 2
_SHORTEST_EXAMPLE_S = 0.1


def sounding_examples(examples: Sequence[Example]) -> tuple[Example, ...]:
    """The examples that are sound, and not a saved model."""
    return tuple(example for example in examples if not example.model)


def example_key(examples: Sequence[Example]) -> Hashable:
    """A key for the cache that changes when the examples or their files do."""
    return (*examples, *(file_key(example.audio) for example in examples if example.audio))


def example_sound(examples: Sequence[Example], recording: Recording, cache: WorkCache) -> Recording:
    """All the examples end to end, each as its loudest channel with a variance of one."""
    seconds_each = max(_MOST_EXAMPLE_S / len(examples), _LEAST_EXCERPT_S)
    pieces = []
    for example in examples:
        sound = recording
        subject = "the example"
        if example.audio:
            sound = guide_sound(example.audio, recording.sample_rate, cache)
            subject += f" {example.audio.name}"
        if example.time:
            sound = sound.clip(sound.span(example.time))
            subject += f" from {example.time[0]:g} to {example.time[1]:g} s"
        if sound.duration < _SHORTEST_EXAMPLE_S:
            raise UnweaveError(f"{subject} holds less than {_SHORTEST_EXAMPLE_S} s of the sound")
        samples = sound.excerpt(seconds_each).samples
        mono = samples[:, int(samples.std(axis=0).argmax())]
        if not mono.std() > 1e-8:
            raise UnweaveError(f"{subject} is silent")
        pieces.append(mono / mono.std())
    return Recording(np.concatenate(pieces)[:, None], recording.sample_rate)

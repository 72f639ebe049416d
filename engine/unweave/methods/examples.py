"""Models learned from a source's examples."""

from collections.abc import Sequence
from functools import partial

from unweave.audio.recording import Recording
from unweave.guidance.examples import example_sound
from unweave.memory import Memory, stamp
from unweave.methods.fshmm.training import train
from unweave.project.guides import Example
from unweave.project.learned import Learned, find_learned, joined_models
from unweave.steps import Steps

STATES = 32


def learn(
    examples: Sequence[Example],
    recording: Recording,
    memory: Memory,
    *,
    rows: int = STATES,
    chain: bool = True,
    seed: int = 0,
) -> Steps[Learned]:
    """Saved models are taken as they are, and beside them one is trained on the sounds."""
    models = [find_learned(example.model) for example in examples if example.model]
    if heard := tuple(example for example in examples if not example.model):
        sound = example_sound(heard, recording, memory)
        key = ("learned", heard, tuple(stamp(e.audio) for e in heard if e.audio), rows, chain, seed)
        training = partial(train, sound, rows, chain=chain, seed=seed)
        models.append((yield from memory.recall(key, training, lambda model: model.spectra.nbytes)))
    return joined_models(models)

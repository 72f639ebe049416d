"""A model of one source from files in which it plays alone."""

from collections.abc import Sequence
from pathlib import Path

from unweave.audio.decode import decode
from unweave.project.guides import Example
from unweave.project.learned import LearnedModel
from unweave.recipes.examples import learn_model
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache


def learn_from_files(paths: Sequence[Path], *, states: int, seed: int) -> Steps[LearnedModel]:
    """An S-HMM with this many states, trained at the first file's rate."""
    examples = [Example(audio=path) for path in paths]
    return learn_model(examples, decode(paths[0]), WorkCache(), rows=states, seed=seed)

"""Training the model of a source that is heard alone, and its file."""

import os
from pathlib import Path

from numpy.typing import ArrayLike

from unweave.audio.decode import from_samples
from unweave.errors import UnweaveError
from unweave.fits import checks
from unweave.fits.levels import unit_of
from unweave.fits.mixtures import checked_samples
from unweave.methods.fshmm.training import ITERATIONS, train
from unweave.project.learned import LearnedModel, load_learned, save_learned
from unweave.recipes.examples import STATES
from unweave.runtime.steps import run_to_end

_MOST_STATES = 256


def train_model(
    samples: ArrayLike,
    sample_rate: int,
    *,
    states: int = STATES,
    iterations: int = ITERATIONS,
    seed: int = 0,
) -> LearnedModel:
    """An S-HMM of ``(samples, channels)`` or ``(samples,)``, as `unweave learn` makes one."""
    checks.check_count("states", states)
    checks.check_count("iterations", iterations)
    if states > _MOST_STATES:
        raise UnweaveError(f"a model may have {_MOST_STATES} states at most")
    checked = checked_samples("samples", samples)
    recording = from_samples(checked / unit_of(checked), sample_rate)
    if not recording.samples.any():
        raise UnweaveError("samples: there is nothing to learn from silence")
    return run_to_end(train(recording, states, iterations=iterations, seed=seed))


def save_model(model: LearnedModel, path: str | os.PathLike[str]) -> None:
    """Write a file that a project can name among a source's examples."""
    save_learned(model, Path(path))


def load_model(path: str | os.PathLike[str]) -> LearnedModel:
    """The model in a file that `save_model`, `unweave learn` or the window wrote."""
    return load_learned(Path(path))

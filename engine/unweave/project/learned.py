"""Learned models: spectra, and how they follow each other, in a versioned file without pickle."""

import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.project.model import EXAMPLES, Dictionary
from unweave.runtime.app_folders import shipped_path, user_folder
from unweave.runtime.part_files import writing_parts
from unweave.runtime.safe_files import read_start, safe_names

VERSION = 1
MODEL_SUFFIX = ".unweave-model"
_MAX_BYTES = 256 * 2**20
"""The most bytes of an unpacked model, so that a small file cannot fill the memory."""
_SWITCH_PROBABILITY = 0.01
"""The probability added to each row of joined transitions, spread evenly over all the states."""
_MOVE_PSEUDOCOUNT = 1e-6
"""A pseudocount, so that a state that was never left in training moves to all others alike."""
_LEAST_TRANSITION = 1e-8
_ABOVE_TOP = 1e-3
"""The share of its last power that a spectrum has above its highest frequency."""


@dataclass(frozen=True, eq=False)
class LearnedModel:
    """The spectra of a source's states, and the transitions between them.

    Spectra are stored against hertz, so they serve at any sample rate and window size.
    """

    frequencies: Array
    """``(bands,)`` hertz, rising."""
    spectra: Array
    """``(components, bands)`` power."""
    transitions: Array
    """``(components, components)`` probabilities from one frame to the next."""
    hop_s: float
    """The time between those frames."""

    def transitions_at(self, hop_s: float) -> Array:
        """The transitions for frames ``hop_s`` apart: a state lasts as many seconds as before."""
        transitions = self.transitions / self.transitions.sum(axis=1, keepdims=True)
        stay = np.diag(transitions) ** (hop_s / self.hop_s)
        moves = transitions * (1 - np.eye(len(stay))) + _MOVE_PSEUDOCOUNT
        moves = moves / moves.sum(axis=1, keepdims=True) * (1 - stay[:, None])
        return moves + np.diag(stay) + _LEAST_TRANSITION


def save_learned(model: LearnedModel, path: Path, *, overwrite: bool = True) -> None:
    """Write a model file. If that fails, a file that was there is left as it was."""
    parts = writing_parts([path], may_replace=[path] * overwrite)
    with parts as [temporary], temporary.open("wb") as file:
        np.savez_compressed(
            file,
            version=VERSION,
            frequencies=model.frequencies.astype(np.float32),
            spectra=model.spectra.astype(np.float32),
            transitions=model.transitions.astype(np.float32),
            hop_s=model.hop_s,
        )


def load_learned(path: Path) -> LearnedModel:
    """The model in a file. Raises `UnweaveError` if it is none, or is damaged."""
    read_start(path, 1)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
                raise UnweaveError(f"{path}: a model may hold at most {_MAX_BYTES >> 20} MB")
        with np.load(path, allow_pickle=False) as data:
            if int(data["version"]) > VERSION:
                raise UnweaveError(f"{path}: saved by a newer Unweave; update Unweave to use it")
            model = LearnedModel(
                frequencies=data["frequencies"].astype(np.float32),
                spectra=data["spectra"].astype(np.float32),
                transitions=data["transitions"].astype(np.float32),
                hop_s=float(data["hop_s"]),
            )
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise UnweaveError(f"{path}: not an Unweave model") from None
    if not _is_valid(model):
        raise UnweaveError(f"{path}: the model is damaged")
    return model


def _is_valid(model: LearnedModel) -> bool:
    arrays = (model.frequencies, model.spectra, model.transitions)
    return bool(
        model.spectra.ndim == 2
        and model.frequencies.shape == model.spectra.shape[1:]
        and model.transitions.shape == model.spectra.shape[:1] * 2
        and all(array.size and np.isfinite(array).all() and array.min() >= 0 for array in arrays)
        and (np.diff(model.frequencies) > 0).all()
        and model.spectra.any(axis=1).all()
        and model.transitions.any(axis=1).all()
        and 0 < model.hop_s < 10
    )


def joined_models(models: Sequence[LearnedModel]) -> LearnedModel:
    """One model with the states of all, which seldom moves from one's states to another's."""
    if len(models) == 1:
        return models[0]
    frequencies = max(models, key=lambda model: model.frequencies[-1]).frequencies
    spectra = [
        np.interp(frequencies, model.frequencies, spectrum, right=_ABOVE_TOP * spectrum[-1])
        for model in models
        for spectrum in model.spectra
    ]
    count = len(spectra)
    transitions = np.full((count, count), _SWITCH_PROBABILITY / count)
    first = 0
    for model in models:
        states = slice(first, first + len(model.spectra))
        transitions[states, states] += model.transitions
        first = states.stop
    return LearnedModel(frequencies, np.array(spectra), transitions, models[0].hop_s)


def installed_models() -> dict[str, Path]:
    """The files of the shipped models and the user's, by name.

    A shipped model hides a user's of the same name, so kinds keep their meaning.
    """
    folders = (user_folder("models"), shipped_path("models"))
    return {
        path.stem: path for folder in folders for path in sorted(folder.glob(f"*{MODEL_SUFFIX}"))
    }


def model_path(name: str) -> Path:
    """Where the user's model of this name is kept."""
    if not name.strip() or safe_names([name]) != [name]:
        raise UnweaveError(f"{name!r} cannot name a model: it must also be the name of a file")
    if name == EXAMPLES.name or (shipped_path("models") / f"{name}{MODEL_SUFFIX}").exists():
        raise UnweaveError(f"{name!r} is the name of one of Unweave's own models; choose another")
    return user_folder("models") / f"{name}{MODEL_SUFFIX}"


def find_learned(dictionary: Dictionary) -> LearnedModel:
    """The model that a `Dictionary` names, loaded."""
    if dictionary.file:
        return load_learned(dictionary.file)
    models = installed_models()
    if dictionary.name not in models:
        names = ", ".join(sorted(models))
        raise UnweaveError(f"no model is called {dictionary.name!r}; those installed are {names}")
    return load_learned(models[dictionary.name])

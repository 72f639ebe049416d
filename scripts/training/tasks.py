"""What can be trained: for each task, its networks, its examples and its loss."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from scripts.training.corpus.banks import Corpus
from scripts.training.evidence_loss import evidence_loss
from scripts.training.losses import mask_loss
from scripts.training.mixing.mixtures import Mixture
from scripts.training.mixing.studio import Studio
from scripts.training.models.masker import Masker
from scripts.training.models.speech import Speech
from scripts.training.models.unet import Unet
from scripts.training.models.weigher import Weigher
from scripts.training.removal_examples import ExampleMaker, MaskExample
from scripts.training.speech_examples import speech_examples, speech_loss
from scripts.training.user import GuidedExample, User
from unweave.removal.cues import NOISE_CUES, SOUND_CUES


@dataclass(frozen=True)
class Task:
    """Networks that are trained together. Their rows are in `scripts.training.validate`."""

    networks: dict[str, Callable[[], nn.Module]]
    """By the names of their ONNX files."""
    examples: Callable[[Corpus, np.random.Generator], Iterable[Any]]
    """Those of one random mixture. Each has a ``shape``, and the ``seconds`` of sound in it."""
    loss: Callable[[nn.ModuleDict, Sequence[Any], torch.dtype], Tensor]
    learning_rate: float


def _guided(corpus: Corpus, random: np.random.Generator) -> list[GuidedExample]:
    return [User(Mixture.draw(corpus, Studio(random)), random).example()]


def _with_sounds(corpus: Corpus, random: np.random.Generator) -> list[MaskExample]:
    maker = ExampleMaker(corpus, random)
    return [*maker.sound(), *maker.sound()]


def _with_noise(corpus: Corpus, random: np.random.Generator) -> list[MaskExample]:
    maker = ExampleMaker(corpus, random)
    return [*maker.noise(), *maker.noise()]


TASKS = {
    "evidence": Task({"unet": Unet, "weigher": Weigher}, _guided, evidence_loss, 2.5e-3),
    "speech": Task({"speech": Speech}, speech_examples, speech_loss, 3e-3),
    "sound": Task({"sound": partial(Masker, SOUND_CUES)}, _with_sounds, mask_loss, 4e-3),
    "noise": Task({"noise": partial(Masker, NOISE_CUES)}, _with_noise, mask_loss, 4e-3),
}

"""What can be trained: for each task, its networks, its examples and its loss."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from scripts.training.batches import Batch
from scripts.training.corpus.banks import Corpus
from scripts.training.evidence_loss import evidence_loss
from scripts.training.losses import mask_loss
from scripts.training.models.masker import Masker
from scripts.training.models.notes import NoteFinder
from scripts.training.models.speech import Speech
from scripts.training.models.unet import Unet
from scripts.training.models.weigher import Weigher
from scripts.training.note_examples import note_batch, note_loss
from scripts.training.removal_examples import noise_batch, sound_batch
from scripts.training.speech_examples import speech_batch, speech_loss
from scripts.training.user import guided_batch
from unweave.removal.cues import NOISE_CUES, SOUND_CUES


@dataclass(frozen=True)
class Task:
    """Networks that are trained together. Their rows are in `scripts.training.validate`."""

    networks: dict[str, Callable[[], nn.Module]]
    """By the names of their ONNX files."""
    batch: Callable[[Corpus, np.random.Generator, int, int], Batch]
    """A random one, of so many examples, for so many uses."""
    loss: Callable[[nn.ModuleDict, Batch, torch.dtype], Tensor]
    learning_rate: float


TASKS = {
    "evidence": Task({"unet": Unet, "weigher": Weigher}, guided_batch, evidence_loss, 2.5e-3),
    "speech": Task({"speech": Speech}, speech_batch, speech_loss, 3e-3),
    "notes": Task({"notes": NoteFinder}, note_batch, note_loss, 4e-3),
    "sound": Task({"sound": partial(Masker, SOUND_CUES)}, sound_batch, mask_loss, 4e-3),
    "noise": Task({"noise": partial(Masker, NOISE_CUES)}, noise_batch, mask_loss, 4e-3),
}

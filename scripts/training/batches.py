"""An endless, repeatable stream of batches, mixed on the fly by other processes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from scripts.training.corpus.banks import Corpus
from unweave.arrays import Array

_GAP = 12
"""So many new batches come between two uses of one."""


@dataclass(frozen=True, eq=False)
class Batch:
    tensors: dict[str, Tensor]
    """The first axis of each counts the examples."""
    seconds: float
    """Of sound, in all."""
    sample_rate: int = 0
    """Zero if the loss needs none."""
    use: int = 0
    """How many times it has been trained on before."""
    seed: int = 0
    """For what the loss draws anew at each use."""

    @classmethod
    def of(cls, examples: Sequence[Mapping[str, Array]], seconds: float, rate: int = 0) -> "Batch":
        stacked = {name: np.stack([each[name] for each in examples]) for name in examples[0]}
        return cls({name: torch.from_numpy(x) for name, x in stacked.items()}, seconds, rate)

    def __len__(self) -> int:
        return len(next(iter(self.tensors.values())))

    def __getitem__(self, examples: slice) -> "Batch":
        return replace(self, tensors={name: x[examples] for name, x in self.tensors.items()})

    @property
    def device(self) -> torch.device:
        return next(iter(self.tensors.values())).device

    def to(self, device: torch.device) -> "Batch":
        return replace(self, tensors={name: x.to(device) for name, x in self.tensors.items()})


@dataclass(frozen=True)
class Mixtures(Dataset[Batch]):
    """Each number gives a batch, which depends on it and these fields alone."""

    mix: Callable[[Corpus, np.random.Generator, int, int], Batch]
    corpus: Corpus
    seed: int
    size: int
    uses: int = 1
    """How many times each is trained on. An accelerator is far quicker than the mixing."""

    def __getitem__(self, number: int) -> Batch:
        random = np.random.default_rng([self.seed, number])
        return self.mix(self.corpus, random, self.size, self.uses)


def _use_one_core(_: int) -> None:
    threadpool_limits(1)


def batches(mixtures: Mixtures, step: int, workers: int, device: torch.device) -> Iterator[Batch]:
    """The batch of each step from this one on. Those to be used again wait on the device."""
    reach = (mixtures.uses - 1) * _GAP
    first = max(step // mixtures.uses - reach, 0)
    numbers: Any = count(first)
    loader = DataLoader(
        mixtures,
        batch_size=None,
        sampler=numbers,
        worker_init_fn=_use_one_core,
        num_workers=workers,
        multiprocessing_context="spawn" if workers else None,
    )
    waiting: dict[int, Batch] = {}
    for newest, batch in enumerate(loader, first):
        waiting[newest] = batch.to(device)
        for use in range(mixtures.uses):
            if (seed := newest * mixtures.uses + use) >= step:
                yield replace(waiting[(newest - use * _GAP) % (newest + 1)], use=use, seed=seed)
        waiting.pop(newest - reach, None)

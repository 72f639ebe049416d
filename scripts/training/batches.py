"""An endless, repeatable stream of batches, mixed on the fly by other processes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from torch.utils.data import DataLoader, Dataset

from scripts.training.corpus.banks import Corpus
from scripts.training.tasks import Task


@dataclass
class Position:
    """How far a stream has come. A checkpoint holds it, so that a run goes on as it would have."""

    mixtures: int = 0
    waiting: dict[tuple[int, ...], list[Any]] = field(default_factory=lambda: defaultdict(list))
    """By their shape, the examples that do not fill a batch yet."""


@dataclass(frozen=True)
class Mixtures(Dataset[list[Any]]):
    """Each number gives the examples of one mixture, which depend on it and the seed alone."""

    task: Task
    corpus: Corpus
    seed: int

    def __getitem__(self, number: int) -> list[Any]:
        return list(self.task.examples(self.corpus, np.random.default_rng([self.seed, number])))


def _use_one_core(_: int) -> None:
    threadpool_limits(1)


def batches(mixtures: Mixtures, position: Position, size: int, workers: int) -> Iterator[list[Any]]:
    """Batches of ``size`` examples of one shape, from ``position`` on, which is kept up to date."""
    numbers: Any = count(position.mixtures)
    loader = iter(
        DataLoader(
            mixtures,
            batch_size=None,
            sampler=numbers,
            collate_fn=list,
            worker_init_fn=_use_one_core,
            num_workers=workers,
            prefetch_factor=2 * size if workers else None,
            multiprocessing_context="spawn" if workers else None,
        )
    )
    while True:
        if full := next((each for each in position.waiting.values() if len(each) >= size), None):
            yield [full.pop(0) for _ in range(size)]
        else:
            for example in next(loader):
                position.waiting[example.shape].append(example)
            position.mixtures += 1

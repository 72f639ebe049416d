"""Train a task's networks. Repeating the command goes on from the run's last checkpoint.

The run's folder gets `latest` and `best`, each with ONNX files and their cards.
"""

import argparse
import json
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from scripts.training import validate
from scripts.training.batches import Mixtures, Position, batches
from scripts.training.corpus.banks import Corpus
from scripts.training.export import export, load_weights
from scripts.training.tasks import TASKS
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.part_files import replacing
from unweave.runtime.threads import cores
from unweave_app.system import keep_freed_memory

_WARM_UP_STEPS = 60
_LARGEST_GRADIENT_NORM = 10
_MUON_WIDTH = 16
"""Muon takes the matrices that are at least so large either way, and AdamW all else."""
_OF_THE_MACHINE = ("corpus", "run", "device", "workers", "minutes")
"""The options that may change when a run goes on."""


def parse(arguments: list[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("task", choices=TASKS)
    add("corpus", type=Path)
    add("run", type=Path, help="the folder for the checkpoint and the networks")
    add("--steps", type=int, default=20_000, help="over which the learning rate falls to zero")
    add("--batch", type=int, default=4)
    add("--rate", type=float, default=1, help="times the task's learning rate")
    add("--seed", type=int, default=0)
    add("--from-scratch", action="store_true", help="and not from the shipped weights")
    add("--validate-every", type=int, default=1000, metavar="STEPS")
    add("--cases", type=int, default=validate.CASES, help="for each row of the validation")
    add("--minutes", type=float, default=float("inf"), help="stop after so long, to go on later")
    add("--device", default=torch.accelerator.current_accelerator(check_available=True) or "cpu")
    add("--workers", type=int, default=cores() - 1, help="processes that mix the examples")
    return parser.parse_args(arguments)


@dataclass
class Progress:
    """All of a checkpoint but the weights and the optimisers."""

    options: dict[str, Any]
    step: int = 0
    position: Position = field(default_factory=Position)
    earlier_hours: float = 0.0
    """For how long the weights that it started from were trained."""
    training_s: float = 0.0
    audio_s: float = 0.0
    best: float | None = None


class Trainer:
    """One run, as new or from its checkpoint."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        self._task = TASKS[options.task]
        self._checkpoint: Path = options.run / "checkpoint.pt"
        torch.manual_seed(options.seed)
        self.networks = nn.ModuleDict({name: make() for name, make in self._task.networks.items()})
        self.networks.to(options.device)
        self._optimisers = _optimisers(self.networks)
        self._threads = min(cores(), options.batch) if str(options.device) == "cpu" else 1
        self._pool = ThreadPoolExecutor(
            self._threads, "training", torch.set_flush_denormal, (True,)
        )
        self.progress = Progress(
            {k: v for k, v in vars(options).items() if k not in _OF_THE_MACHINE}
        )
        if self._checkpoint.exists():
            self._resume()
        elif not options.from_scratch:
            for name, network in self.networks.items():
                if new := load_weights(network, shipped_path(f"networks/{name}.onnx")):
                    print(f"These weights of {name} start at random: {', '.join(new)}")
                card = json.loads(shipped_path(f"networks/{name}.json").read_text("utf-8"))
                self.progress.earlier_hours = card["hours"] or 0.0

    def train(self) -> None:
        """Until the last step, or until the time is up."""
        options, progress = self._options, self.progress
        deadline = time.monotonic() + 60 * options.minutes
        precision = faster_precision(torch.device(options.device))
        mixtures = Mixtures(self._task, Corpus(options.corpus / "training"), options.seed)
        stream = batches(mixtures, progress.position, options.batch, options.workers)
        if progress.best is None:
            self.validate()
        losses = []
        while progress.step < options.steps:
            start = time.monotonic()
            losses.append(self._step(next(stream), precision))
            progress.training_s += time.monotonic() - start
            if progress.step % options.validate_every == 0 or progress.step == options.steps:
                self.validate(losses)
                losses.clear()
            if time.monotonic() > deadline:
                break
        self._save()

    def _step(self, batch: list[Any], precision: torch.dtype) -> float:
        """The rate rises at first, and falls to zero over the last two thirds of the steps."""
        progress = self.progress
        left = 1 - progress.step / self._options.steps
        progress.step += 1
        progress.audio_s += sum(example.seconds for example in batch)
        peak = self._options.rate * self._task.learning_rate
        rate = peak * min(progress.step / _WARM_UP_STEPS, 1, 1.5 * left)
        loss = self.find_gradient(batch, precision)
        if nn.utils.clip_grad_norm_(self.networks.parameters(), _LARGEST_GRADIENT_NORM).isfinite():
            for optimiser in self._optimisers:
                optimiser.param_groups[0]["lr"] = rate
                optimiser.step()
        return loss

    def find_gradient(self, batch: list[Any], precision: torch.dtype) -> float:
        """Set the weights' gradients, and return the loss. On a processor each thread takes a part
        of the batch, as the layers are too small for PyTorch to share one between cores."""
        weights = list(self.networks.parameters())

        def of_part(first: int) -> tuple[Tensor, ...]:
            part = batch[first :: self._threads]
            loss = self._task.loss(self.networks, part, precision) * len(part) / len(batch)
            return loss.detach(), *torch.autograd.grad(loss, weights, materialize_grads=True)

        parts = self._pool.map(of_part, range(self._threads))
        loss, *gradients = (torch.stack(each).sum(0) for each in zip(*parts, strict=True))
        for weight, gradient in zip(weights, gradients, strict=True):
            weight.grad = gradient
        return float(loss)

    def validate(self, losses: Sequence[float] = ()) -> None:
        """Score the networks in the product's own pipeline, and keep them if they are the best."""
        options, progress = self._options, self.progress
        facts = {
            "data": Corpus(options.corpus / "training").description(),
            "start": "random weights" if options.from_scratch else "the shipped weights",
            "hours": round(progress.earlier_hours + progress.training_s / 3600, 2),
            "options": progress.options,
        }
        export(self.networks, options.run / "latest", facts)
        corpus = Corpus(options.corpus / "validation")
        scores = validate.scores(options.task, corpus, options.cases, options.run / "latest")
        line = f"step {progress.step}: validation {scores['mean']:.2f} dB"
        if losses:
            pace = progress.audio_s / progress.training_s
            line += f", loss {sum(losses) / len(losses):.3f}, {pace:.1f} s of audio a second"
        print(line, flush=True)
        if progress.best is None or scores["mean"] > progress.best:
            progress.best = scores["mean"]
            export(self.networks, options.run / "best", {**facts, "validation": scores})
        self._save()

    def _save(self) -> None:
        states = [each.state_dict() for each in (self.networks, *self._optimisers)]
        with replacing(self._checkpoint) as part:
            torch.save((vars(self.progress), states), part)

    def _resume(self) -> None:
        progress, states = torch.load(self._checkpoint, "cpu", weights_only=False)
        if progress["options"] != self.progress.options:
            raise SystemExit(f"{self._checkpoint} was begun with {progress['options']}")
        self.progress = Progress(**progress)
        for each, state in zip((self.networks, *self._optimisers), states, strict=True):
            each.load_state_dict(state)


def faster_precision(device: torch.device) -> torch.dtype:
    """bfloat16 if a typical convolution is clearly faster in it on this device, or else float32."""

    def seconds(dtype: torch.dtype) -> float:
        layer = nn.Conv2d(32, 32, 3).to(device, dtype)
        x = torch.ones(4, 32, 256, 80, device=device, dtype=dtype).to(
            memory_format=torch.channels_last
        )
        start = time.perf_counter()
        torch.autograd.grad(layer(x).sum(), layer.weight)[0].cpu()
        return time.perf_counter() - start

    half, single = (
        min(seconds(each) for _ in range(3)) for each in (torch.bfloat16, torch.float32)
    )
    return torch.bfloat16 if half < 0.8 * single else torch.float32


def _optimisers(networks: nn.Module) -> list[Any]:
    wide: list[nn.Parameter] = []
    others: list[nn.Parameter] = []
    for each in networks.parameters():
        (wide if each.ndim == 2 and min(each.shape) >= _MUON_WIDTH else others).append(each)
    return [
        torch.optim.Muon(wide, weight_decay=0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, weight_decay=0),
    ]


def main() -> None:
    options = parse()
    for variable in ("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY"):
        os.environ.setdefault(variable, "20000")  # code for a new shape takes as long as its work
    keep_freed_memory()
    torch.set_num_threads(max(cores() // options.batch, 1))
    Trainer(options).train()


if __name__ == "__main__":
    main()

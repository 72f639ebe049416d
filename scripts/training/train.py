"""Train a task's networks. Repeating the command goes on from the run's last checkpoint.

The run's folder gets `latest` and `best`, each with ONNX files and their cards.
"""

import argparse
import json
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from scripts.training import validate
from scripts.training.batches import Batch, Mixtures, batches
from scripts.training.corpus.banks import Corpus
from scripts.training.export import export, load_weights
from scripts.training.tasks import TASKS
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.part_files import replacing
from unweave.runtime.threads import cores
from unweave_app.system import keep_freed_memory

_WARM_UP_STEPS = 100
_LARGEST_GRADIENT_NORM = 10
_MUON_WIDTH = 16
"""Muon takes the matrices that are at least so large either way, and AdamW all else."""
_OF_THE_MACHINE = ("corpus", "run", "device", "compile", "workers", "minutes")
"""The options that may change when a run goes on."""


def parse(arguments: list[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("task", choices=TASKS)
    add("corpus", type=Path)
    add("run", type=Path, help="the folder for the checkpoint and the networks")
    add("--steps", type=int, default=20_000, help="over which the learning rate falls to zero")
    add("--batch", type=int, default=4)
    add("--uses", type=int, default=1, help="of each batch, if the mixing cannot keep up")
    add("--rate", type=float, default=1, help="times the task's learning rate")
    add("--seed", type=int, default=0)
    add("--from-scratch", action="store_true", help="and not from the shipped weights")
    add("--validate-every", type=int, default=1000, metavar="STEPS")
    add("--cases", type=int, default=validate.CASES, help="for each row, or 0 not to validate")
    add("--minutes", type=float, default=float("inf"), help="stop after so long, to go on later")
    add("--by-the-clock", action="store_true", help="the rate falls over the minutes, not steps")
    add("--device", default=torch.accelerator.current_accelerator(check_available=True) or "cpu")
    add("--compile", action="store_true", help="with torch.compile, which takes a few minutes")
    add("--workers", type=int, default=cores() - 1, help="processes that mix the examples")
    return parser.parse_args(arguments)


@dataclass
class Progress:
    """All of a checkpoint but the weights and the optimisers."""

    options: dict[str, Any]
    step: int = 0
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
        for network in self.networks.values() if options.compile else ():
            network.compile(dynamic=False)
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
        device = torch.device(options.device)
        precision = faster_precision(device)
        corpus = Corpus(options.corpus / "training")
        mixtures = Mixtures(self._task.batch, corpus, options.seed, options.batch, options.uses)
        if progress.best is None and options.cases:
            self.validate()
        begun = last = time.monotonic()
        losses = []
        for batch in batches(mixtures, progress.step, options.workers, device):
            spent = (time.monotonic() - begun) / (60 * options.minutes + 1e-9)
            done = spent if options.by_the_clock else progress.step / options.steps
            losses.append(self._step(batch, precision, max(1 - done, 0)))
            progress.training_s += time.monotonic() - last
            is_over = spent >= 1 if options.by_the_clock else progress.step >= options.steps
            if is_over or progress.step % options.validate_every == 0:
                self.validate(losses)
                losses.clear()
            if is_over or spent >= 1:
                break
            last = time.monotonic()
        self._save()
        self._export("latest")

    def _step(self, batch: Batch, precision: torch.dtype, left: float) -> Tensor:
        """The rate rises at first, and falls to zero while two thirds of the run are ``left``.
        Nothing here waits for the device."""
        progress = self.progress
        progress.step += 1
        progress.audio_s += batch.seconds
        peak = self._options.rate * self._task.learning_rate
        rate = peak * min(progress.step / _WARM_UP_STEPS, 1, 1.5 * left)
        loss = self.find_gradient(batch, precision)
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        return loss

    def find_gradient(self, batch: Batch, precision: torch.dtype) -> Tensor:
        """Set the weights' gradients, clipped, and return the loss. On a processor each thread
        takes a part of the batch, as the layers are too small to share one between cores."""
        weights = list(self.networks.parameters())

        def of_part(first: int) -> Tensor:
            part = batch[first :: self._threads]
            loss = self._task.loss(self.networks, part, precision) * len(part) / len(batch)
            gradients = torch.autograd.grad(loss, weights, materialize_grads=True)
            return torch.cat([each.flatten() for each in (loss.detach(), *gradients)])

        total = torch.stack(list(self._pool.map(of_part, range(self._threads)))).sum(0)
        loss, gradient = total[0].clone(), total[1:]
        scale = (_LARGEST_GRADIENT_NORM / gradient.norm()).clip(max=1)
        pieces = (gradient * scale).nan_to_num(0).split([each.numel() for each in weights])
        for weight, piece in zip(weights, pieces, strict=True):
            weight.grad = piece.view_as(weight)
        return loss

    def validate(self, losses: Sequence[Tensor] = ()) -> None:
        """Score the networks in the product's own pipeline, and keep them if they are the best."""
        options, progress = self._options, self.progress
        line = f"step {progress.step}"
        if losses:
            loss, pace = torch.stack(list(losses)).nanmean(), progress.audio_s / progress.training_s
            line += f", loss {loss:.3f}, {pace:.1f} s of audio a second"
        if dead := self.dead_layers():
            line += f", no gradient reaches {' '.join(dead)}"
        if options.cases:
            self._export("latest")
            corpus = Corpus(options.corpus / "validation")
            scores = validate.scores(options.task, corpus, options.cases, options.run / "latest")
            line += f", validation {scores['mean']:.2f} dB"
            if progress.best is None or scores["mean"] > progress.best:
                progress.best = scores["mean"]
                self._export("best", validation=scores)
        print(line, flush=True)
        self._save()

    def dead_layers(self) -> list[str]:
        """Those that the last batch did not move, as when a ReLU has closed for every point."""
        weights = self.networks.named_parameters()
        names = (name for name, each in weights if each.grad is not None and not each.grad.any())
        return sorted({name.rpartition(".")[0] for name in names})

    def _export(self, folder: str, **more: Any) -> None:
        options, progress = self._options, self.progress
        facts = {
            "data": Corpus(options.corpus / "training").description(),
            "start": "random weights" if options.from_scratch else "the shipped weights",
            "hours": round(progress.earlier_hours + progress.training_s / 3600, 2),
            "options": progress.options,
        }
        export(self.networks, options.run / folder, facts | more)

    def _save(self) -> None:
        self._options.run.mkdir(parents=True, exist_ok=True)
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


@cache
def faster_precision(device: torch.device) -> torch.dtype:
    """bfloat16 if a typical convolution is clearly faster in it on this device, or else float32.
    It is timed once, as a busy machine may answer differently the next time."""
    if device.type == "cuda":  # where a trial this small would time only its launch
        return torch.bfloat16 if torch.cuda.is_bf16_supported(False) else torch.float32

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
        torch.optim.Muon(wide, weight_decay=0.06, adjust_lr_fn="match_rms_adamw"),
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

"""Step 3: train, and write the weights. Usage: python -m scripts.network.train FOLDER MINUTES"""

import os
import pickle
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from scripts.network.guides import Lesson, lesson
from unweave.arrays import Array
from unweave.guidance.network import architecture, inputs
from unweave.runtime.app_folders import shipped_path

_RATE = 3e-3


class TorchLayers:
    """Weights are made at first use, as ``(inputs, outputs)`` with the taps outermost."""

    def __init__(self) -> None:
        self.weights: dict[str, Any] = {}

    def linear(self, name: str, x: Any, width: int, size: tuple[int, int] = (1, 1)) -> Any:
        if name not in self.weights:
            count = size[0] * size[1] * x.shape[-1]
            self.weights[name] = (torch.randn(count, width) / count**0.5).requires_grad_()
            self.weights[f"{name} bias"] = torch.zeros(width, requires_grad=True)
        weight, bias = (self.weights[key].bfloat16() for key in (name, f"{name} bias"))
        taps = (
            weight.reshape(*size, -1, width)
            .permute(3, 2, 0, 1)
            .contiguous(memory_format=torch.channels_last)
        )
        return functional.conv2d(
            x.bfloat16().permute(0, 3, 1, 2), taps, bias, padding=(size[0] // 2, size[1] // 2)
        ).permute(0, 2, 3, 1)

    def rectified(self, name: str, x: Any, width: int, size: tuple[int, int] = (1, 1)) -> Any:
        return self.linear(name, x, width, size).relu_()

    def halve(self, x: Any) -> Any:
        return functional.avg_pool2d(x.permute(0, 3, 1, 2), 2).permute(0, 2, 3, 1)

    def double(self, x: Any) -> Any:
        return functional.interpolate(x.permute(0, 3, 1, 2), scale_factor=2).permute(0, 2, 3, 1)

    def join(self, parts: list[Any]) -> Any:
        return torch.cat([part.to(parts[-1].dtype) for part in parts], -1)

    def softmax(self, x: Any, axis: int) -> Any:
        return x.float().movedim(axis, 0).contiguous().softmax(0).movedim(0, axis)

    def log(self, x: Any) -> Any:
        return x.log()

    def solve(self, matrices: Any, right: Any) -> Any:
        return torch.linalg.solve(matrices, right)

    def constant(self, values: Array, like: Any = None) -> Any:
        return torch.from_numpy(values).to(torch.float32 if like is None else like.dtype)


def distortion(estimate: Any, true: Any, weight: Any) -> Any:
    """Minus the mean SDR in dB, levelling off near 12 dB."""
    error, energy = ((estimate - true) ** 2 * weight).sum((1, 2)), (true**2 * weight).sum((1, 2))
    energy = energy + 0.003 * weight.sum()
    return 10 * torch.log10(error / energy + 0.06).mean()


def losses(ops: TorchLayers, task: Lesson) -> Any:
    def tensor(values: Array, axes: tuple[int, int]) -> Any:
        return torch.from_numpy(inputs.to_grain(values, axes))

    grid = architecture.grid_of(task.bands)
    description = architecture.describe(ops, tensor(task.features, (0, 1))[None].bfloat16(), grid)
    says, loudness = (
        tensor(inputs.verdicts(task.marks), (0, 1)),
        tensor(inputs.loudness(task.features), (0, 1)),
    )
    scores = [says] * 3
    if task.marks.any():
        scores = architecture.generalise(
            ops, description, *architecture.tally(description.vectors, loudness, says), grid
        )
    shares = architecture.judge(
        ops,
        description,
        scores,
        torch.from_numpy(task.claims),
        tensor(task.guides, (1, 2)).bfloat16(),
        grid,
    )
    true, power = tensor(task.shares, (1, 2)), tensor(task.power, (0, 1))
    magnitude = power.sqrt() / power.sqrt().sum()  # so that quiet bands are learned too
    wanted = tensor(task.class_shares, (1, 2)).clamp(0, 1)
    naming = -(wanted * (description.classes.movedim(-1, 0) + 1e-4).log() * magnitude).sum()
    return torch.stack(
        [distortion(shares, true, power), distortion(shares, true, magnitude), naming]
    )


def main(folder: Path, minutes: float, target: Path) -> None:
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    random, ops, start = np.random.default_rng(0), TorchLayers(), time.monotonic()
    files = sorted(folder.glob("*.example"))

    def draw() -> Lesson:
        return lesson(pickle.loads(files[random.integers(len(files))].read_bytes()), random)

    if target.exists():  # go on from where the last training ended
        with np.load(target) as stored:
            ops.weights = {
                name: torch.from_numpy(w).float().requires_grad_() for name, w in stored.items()
            }
    losses(ops, draw())
    matrices = [w for w in ops.weights.values() if w.ndim == 2 and min(w.shape) >= 16]
    others = [w for w in ops.weights.values() if not (w.ndim == 2 and min(w.shape) >= 16)]
    optimisers = [
        torch.optim.Muon(matrices, _RATE, weight_decay=0.02, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, _RATE, weight_decay=0),
    ]
    history = []
    while (done := (time.monotonic() - start) / (60 * minutes)) < 1:
        for _ in range(2):
            parts = losses(ops, draw())
            (parts @ torch.tensor([1, 0.4, 2])).backward()
            history.append(parts.detach().numpy())
        torch.nn.utils.clip_grad_norm_(list(ops.weights.values()), 10)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _RATE * min(len(history) / 200, 1, 1.5 * (1 - done))
            optimiser.step()
            optimiser.zero_grad()
        if len(history) % 400 == 0 or len(history) == 20:
            print(len(history), f"{done:.3f}", np.mean(history[-400:], axis=0).round(3), flush=True)
            files = sorted(folder.glob("*.example"))
            save(ops, target)
    save(ops, target)


def save(ops: TorchLayers, target: Path) -> None:
    arrays = {name: weight.detach().half().numpy() for name, weight in ops.weights.items()}
    np.savez_compressed(target.with_suffix(".part.npz"), **arrays)
    os.replace(target.with_suffix(".part.npz"), target)


if __name__ == "__main__":
    main(
        Path(sys.argv[1]),
        float(sys.argv[2]),
        Path(sys.argv[3]) if sys.argv[3:] else shipped_path("network.npz"),
    )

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

from scripts.network.guides import GuidedMixture, guided_mixture
from unweave.arrays import Array
from unweave.guidance.network import architecture, inputs
from unweave.runtime.app_folders import shipped_path

_LEARNING_RATE = 3e-3
_LOSS_WEIGHTS = [1, 0.4, 2]
"""In the order of `losses`."""
_MIXTURES_PER_UPDATE = 2
_WARM_UP_MIXTURES = 200
_SAVE_EVERY_MIXTURES = 400
_FIRST_SAVE_MIXTURES = 20
_LARGEST_GRADIENT_NORM = 10


class TorchLayers:
    """The operations of `architecture` in PyTorch, on ``(batch, bands, frames, channels)``.

    Weights are made at first use, as ``(inputs, outputs)`` with the taps outermost.
    """

    def __init__(self) -> None:
        self.weights: dict[str, Any] = {}

    def linear(self, name: str, x: Any, width: int, size: tuple[int, int] = (1, 1)) -> Any:
        if name not in self.weights:
            count = size[0] * size[1] * x.shape[-1]
            self.weights[name] = (torch.randn(count, width) / count**0.5).requires_grad_()
            self.weights[f"{name} bias"] = torch.zeros(width, requires_grad=True)
        weight = self.weights[name].bfloat16()
        bias = self.weights[f"{name} bias"].bfloat16()
        taps = weight.reshape(*size, -1, width).permute(3, 2, 0, 1)
        taps = taps.contiguous(memory_format=torch.channels_last)
        padding = (size[0] // 2, size[1] // 2)
        channels_first = x.bfloat16().permute(0, 3, 1, 2)
        return functional.conv2d(channels_first, taps, bias, padding=padding).permute(0, 2, 3, 1)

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
    """Minus the mean SDR in dB of ``(sources, bands, frames)`` masks, levelling off near 12 dB."""
    error = ((estimate - true) ** 2 * weight).sum((1, 2))
    energy = (true**2 * weight).sum((1, 2))
    energy = energy + 0.003 * weight.sum()  # so that a silent source does not divide by zero
    return 10 * torch.log10(error / energy + 0.06).mean()


def _tensor(values: Array, *, axes: tuple[int, int]) -> Any:
    """The values, padded to the network's grain along the ``axes`` of bands and frames."""
    return torch.from_numpy(inputs.padded_to_grain(values, axes))


def losses(ops: TorchLayers, mixture: GuidedMixture) -> Any:
    """``(3,)``: the masks' `distortion` by power and by magnitude, and the classes'
    cross-entropy."""
    grid = architecture.grid_of(mixture.bands)
    features = _tensor(mixture.features, axes=(0, 1))[None].bfloat16()
    unet_output = architecture.embed(ops, features, grid)
    verdicts = _tensor(inputs.regression_targets(mixture.marks), axes=(0, 1))
    loudness = _tensor(inputs.loudness(mixture.features), axes=(0, 1))
    scores = [verdicts] * 3
    if mixture.marks.any():
        statistics = architecture.regression_sums(unet_output.vectors, loudness, verdicts)
        scores = architecture.regression_scores(ops, unet_output, *statistics, grid)
    claims = torch.from_numpy(mixture.claims)
    guides = _tensor(mixture.guides, axes=(1, 2)).bfloat16()
    shares = architecture.predict_shares(ops, unet_output, scores, claims, guides, grid)

    true_shares = _tensor(mixture.shares, axes=(1, 2))
    true_classes = _tensor(mixture.class_shares, axes=(1, 2)).clamp(0, 1)
    power = _tensor(mixture.power, axes=(0, 1))
    magnitude = power.sqrt() / power.sqrt().sum()  # so that quiet bands are learned too
    log_classes = (unet_output.classes.movedim(-1, 0) + 1e-4).log()
    cross_entropy = -(true_classes * log_classes * magnitude).sum()
    by_power = distortion(shares, true_shares, power)
    by_magnitude = distortion(shares, true_shares, magnitude)
    return torch.stack([by_power, by_magnitude, cross_entropy])


def _optimisers(ops: TorchLayers) -> list[Any]:
    """Muon for the larger matrices, and AdamW for the biases and the narrow ones."""
    matrices = []
    others = []
    for weight in ops.weights.values():
        if weight.ndim == 2 and min(weight.shape) >= 16:
            matrices.append(weight)
        else:
            others.append(weight)
    return [
        torch.optim.Muon(
            matrices, _LEARNING_RATE, weight_decay=0.02, adjust_lr_fn="match_rms_adamw"
        ),
        torch.optim.AdamW(others, _LEARNING_RATE, weight_decay=0),
    ]


def _learning_rate(mixtures_seen: int, done: float) -> float:
    """It rises at first, and falls to zero over the last two thirds of the time."""
    return _LEARNING_RATE * min(mixtures_seen / _WARM_UP_MIXTURES, 1, 1.5 * (1 - done))


def main(folder: Path, minutes: float, target: Path) -> None:
    """Train on the examples in ``folder``, and save the weights to ``target`` now and then."""
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    random = np.random.default_rng(0)
    ops = TorchLayers()
    start = time.monotonic()
    files = sorted(folder.glob("*.example"))

    def draw() -> GuidedMixture:
        return guided_mixture(pickle.loads(files[random.integers(len(files))].read_bytes()), random)

    if target.exists():  # go on from where the last training ended
        with np.load(target) as stored:
            ops.weights = {
                name: torch.from_numpy(weight).float().requires_grad_()
                for name, weight in stored.items()
            }
    losses(ops, draw())  # makes the weights that do not exist yet
    optimisers = _optimisers(ops)
    history = []
    while (done := (time.monotonic() - start) / (60 * minutes)) < 1:
        for _ in range(_MIXTURES_PER_UPDATE):
            terms = losses(ops, draw())
            (terms @ torch.tensor(_LOSS_WEIGHTS)).backward()
            history.append(terms.detach().numpy())
        torch.nn.utils.clip_grad_norm_(list(ops.weights.values()), _LARGEST_GRADIENT_NORM)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _learning_rate(len(history), done)
            optimiser.step()
            optimiser.zero_grad()
        if len(history) % _SAVE_EVERY_MIXTURES == 0 or len(history) == _FIRST_SAVE_MIXTURES:
            recent = np.mean(history[-_SAVE_EVERY_MIXTURES:], axis=0)
            print(len(history), f"{done:.3f}", recent.round(3), flush=True)
            files = sorted(folder.glob("*.example"))  # more may have been mixed since
            save(ops, target)
    save(ops, target)


def save(ops: TorchLayers, target: Path) -> None:
    """Write the weights as float16, under another name until the file is whole."""
    arrays = {name: weight.detach().half().numpy() for name, weight in ops.weights.items()}
    np.savez_compressed(target.with_suffix(".part.npz"), **arrays)
    os.replace(target.with_suffix(".part.npz"), target)


if __name__ == "__main__":
    weights_path = Path(sys.argv[3]) if sys.argv[3:] else shipped_path("network.npz")
    main(Path(sys.argv[1]), minutes=float(sys.argv[2]), target=weights_path)

"""Step 3: train, and write a network. It goes on from the shipped one, if there is one.

Usage: python -m scripts.removal.train FOLDER sound|noise MINUTES
"""

import sys
import time
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from scripts.network import storage
from scripts.network.train import optimisers_for, use_one_core
from scripts.removal.model import Masker
from unweave.networks.grid import padded_to_grain
from unweave.removal.cues import NOISE_CUES, SOUND_CUES
from unweave.runtime.app_folders import shipped_path

_LEARNING_RATE = 4e-3
_EXAMPLES_PER_UPDATE = 6
_WARM_UP_UPDATES = 40
_SAVE_EVERY_UPDATES = 500
_LARGEST_GRADIENT_NORM = 10
_SHAPE_STEPS = (32, 16)
"""In bands and frames."""
_LEVELLING = 0.01
"""An error this small, 20 dB down, is hardly worth lowering."""
_QUIETEST = 0.01
"""The sound counts as this share of the mixture at least, so that one that is absent is judged by
how much is taken."""
_MAGNITUDE_WEIGHT = 0.4
"""Of the error by magnitude, beside that by power, so that quiet bands are learned too."""


def _distortion(estimate: Tensor, true: Tensor, weight: Tensor) -> Tensor:
    """Minus the SDR in dB of a mask."""
    energy = (true**2 * weight).sum() + _QUIETEST * weight.sum() + 1e-12
    return 10 * torch.log10(((estimate - true) ** 2 * weight).sum() / energy + _LEVELLING)


def _example(path: Path, random: np.random.Generator) -> dict[str, Tensor]:
    """Cut down to one of a few shapes, as each new shape has to be compiled."""
    with np.load(path) as stored:
        planes = {key: padded_to_grain(stored[key], (0, 1)) for key in stored}
    cuts = []
    for size, step in zip(planes["power"].shape, _SHAPE_STEPS, strict=True):
        spare = size % step if size > step else 0
        first = random.integers(spare + 1)
        cuts.append(slice(first, first + size - spare))
    return {key: torch.from_numpy(plane[tuple(cuts)].copy()) for key, plane in planes.items()}


def _loss(masker: Masker, example: dict[str, Tensor]) -> Tensor:
    estimate = masker(example["cues"].bfloat16()) * example["region"]
    true = example["share"].float()
    power = example["power"] * (example["region"] > 0)
    by_magnitude = _distortion(estimate, true, power.sqrt())
    return _distortion(estimate, true, power) + _MAGNITUDE_WEIGHT * by_magnitude


def main(folder: Path, task: str, minutes: float) -> None:
    use_one_core()
    cues = SOUND_CUES if task == "sound" else NOISE_CUES
    masker = Masker(cues)
    path = shipped_path(f"network/{task}.onnx")
    if path.exists():
        storage.load_weights(masker, path)
    optimisers = optimisers_for(masker)
    files = sorted((folder / task).glob("*.npz"))
    random = np.random.default_rng()

    def save() -> None:
        storage.export(masker, {"cues": torch.zeros(32, 16, cues)}, ["share"], path)

    start = time.monotonic()
    history = []
    updates = 0
    while (done := (time.monotonic() - start) / (60 * minutes)) < 1:
        for index in random.integers(len(files), size=_EXAMPLES_PER_UPDATE):
            loss = _loss(masker, _example(files[index], random))
            (loss / _EXAMPLES_PER_UPDATE).backward()
            history.append(loss.item())
        torch.nn.utils.clip_grad_norm_(masker.parameters(), _LARGEST_GRADIENT_NORM)
        updates += 1
        rate = _LEARNING_RATE * min(updates / _WARM_UP_UPDATES, 1, 1.3 * (1 - done))
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
            optimiser.zero_grad()
        if updates % _SAVE_EVERY_UPDATES == 0:
            print(updates * _EXAMPLES_PER_UPDATE, f"{done:.3f} {np.mean(history):.3f}", flush=True)
            history.clear()
            save()
    save()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], float(sys.argv[3]))

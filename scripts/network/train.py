"""Step 4: train, and write the network. Usage: python -m scripts.network.train FOLDER MINUTES [TO]

It goes on from the network in TO, which is the shipped one unless another folder is named.
"""

import os
import pickle
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from scripts.network import storage
from scripts.network.guides import User
from scripts.network.model import Network
from scripts.network.objective import LOSS_WEIGHTS, losses
from unweave.arrays import Array
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.threads import cores

_LEARNING_RATE = 2.5e-3
_LESSONS_PER_UPDATE = 6
_WARM_UP_UPDATES = 60
_SAVE_EVERY_UPDATES = 300
_LARGEST_GRADIENT_NORM = 15
"""Of one lesson."""
_STALEST_UPDATES = 3
"""An assistant's gradient is dropped if the weights have moved on by more than this."""


class Pupil:
    """A copy of the network, and the lessons that it draws."""

    def __init__(self, network: Network, folder: Path) -> None:
        self.network = network
        self.lessons = 0
        self._folder = folder
        self._files: list[Path] = []
        self._random = np.random.default_rng()

    def study(self) -> tuple[torch.Tensor, Array]:
        """The gradient of one lesson as a vector, and its `losses`."""
        if self.lessons % 100 == 0:  # more may have been mixed since
            self._files = list(self._folder.glob("*.example"))
        self.lessons += 1
        example = pickle.loads(self._files[self._random.integers(len(self._files))].read_bytes())
        terms = losses(self.network, User(example, self._random).lesson(), self._random)
        loss = terms @ torch.tensor(LOSS_WEIGHTS)
        pieces = torch.autograd.grad(loss, list(self.network.parameters()), materialize_grads=True)
        gradient = torch.cat([piece.ravel() for piece in pieces])
        if not (norm := gradient.norm()).isfinite():
            return self.study()
        return gradient * min(_LARGEST_GRADIENT_NORM / norm, 1), terms.detach().numpy()


class Assistant:
    """Works out gradients in another process, whenever a core has nothing else to do."""

    def __init__(self, network: Network, folder: Path) -> None:
        self._weights = parameters_to_vector(network.parameters()).detach().share_memory_()
        self._gradient = torch.zeros_like(self._weights).share_memory_()
        self._update = torch.zeros((), dtype=torch.int64).share_memory_()
        self._made_at = torch.tensor(-1).share_memory_()
        """The update that the waiting gradient was made at, or -1 if none is waiting."""
        context = torch.multiprocessing.get_context("spawn")
        context.Process(target=self._work, args=(folder,), daemon=True).start()

    def publish(self, network: Network) -> None:
        self._weights.copy_(parameters_to_vector(network.parameters()).detach())
        self._update += 1

    def collect(self) -> list[torch.Tensor]:
        """The gradient that is waiting, if there is a fresh one."""
        if self._made_at < 0:
            return []
        fresh = [self._gradient.clone()] * bool(self._update - self._made_at <= _STALEST_UPDATES)
        self._made_at.fill_(-1)
        return fresh

    def _work(self, folder: Path) -> None:
        os.nice(19)
        use_one_core()
        pupil = Pupil(Network(), folder)
        while True:
            update = int(self._update)
            vector_to_parameters(self._weights.clone(), pupil.network.parameters())
            gradient, _ = pupil.study()
            while self._made_at >= 0:
                time.sleep(0.003)
            self._gradient.copy_(gradient)
            self._made_at.fill_(update)


def use_one_core() -> None:
    """Also let oneDNN keep its code for every shape. Making it anew takes as long as the work."""
    for variable in ("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY"):
        os.environ.setdefault(variable, "20000")
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    threadpool_limits(1)


def optimisers_for(network: torch.nn.Module) -> list[Any]:
    """Muon for the larger matrices, and AdamW for the biases and the narrow ones."""
    matrices = [each for each in network.parameters() if each.ndim == 2 and min(each.shape) >= 16]
    others = [each for each in network.parameters() if each.ndim < 2 or min(each.shape) < 16]
    return [
        torch.optim.Muon(matrices, weight_decay=0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, weight_decay=0),
    ]


def _learning_rate(updates: int, done: float) -> float:
    """It rises at first, and falls to zero over the last two thirds of the time."""
    return _LEARNING_RATE * min(updates / _WARM_UP_UPDATES, 1, 1.5 * (1 - done))


def _set_gradient(network: Network, gradient: torch.Tensor) -> None:
    parameters = list(network.parameters())
    pieces = gradient.split([each.numel() for each in parameters])
    for parameter, piece in zip(parameters, pieces, strict=True):
        parameter.grad = piece.view_as(parameter)


def main(folder: Path, minutes: float, target: Path) -> None:
    """Train on the examples in ``folder``, and save the network to ``target`` now and then."""
    use_one_core()
    network = storage.load(target) if (target / "unet.onnx").exists() else Network()
    pupil = Pupil(network, folder)
    assistants = [Assistant(network, folder) for _ in range(cores() - 1)]
    optimisers = optimisers_for(network)
    start = time.monotonic()
    history = []
    updates = 0
    lessons = 0
    while (done := (time.monotonic() - start) / (60 * minutes)) < 1:
        gradients: list[torch.Tensor] = []
        while len(gradients) < _LESSONS_PER_UPDATE:
            gradient, terms = pupil.study()
            history.append(terms)
            gradients += [gradient, *(g for each in assistants for g in each.collect())]
        _set_gradient(network, torch.stack(gradients).mean(0))
        updates += 1
        lessons += len(gradients)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _learning_rate(updates, done)
            optimiser.step()
        for assistant in assistants:
            assistant.publish(network)
        if updates % _SAVE_EVERY_UPDATES == 0:
            print(lessons, f"{done:.3f}", np.mean(history, axis=0).round(3), flush=True)
            history.clear()
            storage.save(network, target)
    storage.save(network, target)


if __name__ == "__main__":
    network_folder = Path(sys.argv[3]) if sys.argv[3:] else shipped_path("network")
    main(Path(sys.argv[1]), minutes=float(sys.argv[2]), target=network_folder)

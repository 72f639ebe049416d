"""Random numbers that are drawn on the device that trains."""

from collections.abc import Sequence

import torch
from torch import Tensor


class Draws:
    """Each method takes the shape of its result last."""

    def __init__(self, seed: int, device: torch.device) -> None:
        self.device = device
        self._generator = torch.Generator(device).manual_seed(seed)

    def uniform(self, low: float | Tensor, high: float | Tensor, shape: Sequence[int]) -> Tensor:
        return low + (high - low) * torch.rand(shape, generator=self._generator, device=self.device)

    def normal(self, mean: float, spread: float, shape: Sequence[int]) -> Tensor:
        return mean + spread * torch.randn(shape, generator=self._generator, device=self.device)

    def chance(self, probability: float, shape: Sequence[int]) -> Tensor:
        return self.uniform(0, 1, shape) < probability

"""The distortion of masks, and the loss of the networks for removal."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.training.batches import Batch

MAGNITUDE_WEIGHT = 0.4
"""The error by magnitude counts beside that by power, so that quiet bands are learned too."""
CROSS_ENTROPY_WEIGHT = 1.5
"""By its distortion alone, a new network's mask closes everywhere and never opens again."""


def distortions(
    estimate: Tensor, true: Tensor, weight: Tensor, *, floor: float, quietest: float
) -> Tensor:
    """Minus the SDR in dB of each of ``(..., bands, frames)`` masks.

    An error under ``floor`` is hardly worth lowering. A source counts as having at least the
    ``quietest`` share of the mixture, so that an absent one is judged by how much it takes.
    """
    points = (-2, -1)
    error = ((estimate - true) ** 2 * weight).sum(points)
    energy = (true**2 * weight).sum(points) + quietest * weight.sum(points) + 1e-12
    return 10 * torch.log10(error / energy + floor)


def mask_loss(networks: nn.ModuleDict, batch: Batch, precision: torch.dtype) -> Tensor:
    """The loss of the one network of `unweave.removal` that is in ``networks``."""
    [masker] = networks.values()
    power, true, region = batch.tensors["planes"][:, :3].unbind(1)
    cues = batch.tensors["planes"][:, 3:]
    share = masker(cues.to(precision, memory_format=torch.channels_last))
    power = power * (region > 0)
    by_power, by_magnitude = (
        distortions(share * region, true, weight, floor=0.01, quietest=0.01).mean()
        for weight in (power, power.sqrt())
    )
    weight = power.sqrt() / (power.sqrt().sum((1, 2), keepdim=True) + 1e-12) / len(batch)
    entropy = functional.binary_cross_entropy(share, true.clamp(0, 1), weight, reduction="sum")
    return by_power + MAGNITUDE_WEIGHT * by_magnitude + CROSS_ENTROPY_WEIGHT * entropy

"""What training lowers: each network's error on a batch of examples of one shape."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.training.removal_examples import MaskExample
from scripts.training.user import GuidedExample, Stretch
from unweave.arrays import Array
from unweave.networks import inputs, regression
from unweave.networks.features import DIRECTION, feature_bands
from unweave.networks.grid import grid_of, padded_to_grain
from unweave.networks.weighing import Cues

_MAGNITUDE_WEIGHT = 0.4
"""The error by magnitude counts beside that by power, so that quiet bands are learned too."""
_CROSS_ENTROPY_WEIGHT = 1.5
"""By its distortion alone, a new network's mask closes everywhere and never opens again."""


def distortion(
    estimate: Tensor, true: Tensor, weight: Tensor, *, floor: float, quietest: float
) -> Tensor:
    """Minus the mean SDR in dB of ``(..., bands, frames)`` masks.

    An error under ``floor`` is hardly worth lowering. A source counts as having at least the
    ``quietest`` share of the mixture, so that an absent one is judged by how much it takes.
    """
    points = (-2, -1)
    error = ((estimate - true) ** 2 * weight).sum(points)
    energy = (true**2 * weight).sum(points) + quietest * weight.sum(points) + 1e-12
    return 10 * torch.log10(error / energy + floor).mean()


def mask_loss(
    networks: nn.ModuleDict, batch: Sequence[MaskExample], precision: torch.dtype
) -> Tensor:
    """The loss of the one network of `unweave.removal` that is in ``networks``."""
    [masker] = networks.values()
    cues, power, true, region = (
        torch.as_tensor(np.stack([getattr(each, name) for each in batch]), device=_device(masker))
        for name in ("cues", "power", "share", "region")
    )
    share = masker(cues.to(precision, memory_format=torch.channels_last))
    power = power * (region > 0)
    by_power, by_magnitude = (
        distortion(share * region, true, weight, floor=0.01, quietest=0.01)
        for weight in (power, power.sqrt())
    )
    weight = power.sqrt() / (power.sqrt().sum((1, 2), keepdim=True) + 1e-12) / len(batch)
    entropy = functional.binary_cross_entropy(share, true.clamp(0, 1), weight, reduction="sum")
    return by_power + _MAGNITUDE_WEIGHT * by_magnitude + _CROSS_ENTROPY_WEIGHT * entropy


def evidence_loss(
    networks: nn.ModuleDict, batch: Sequence[GuidedExample], precision: torch.dtype
) -> Tensor:
    """The loss of the U-Net and the weigher, on the marked stretches and on those that follow."""
    marked = _Pass(networks, [example.marked for example in batch], precision)
    if corrected := [index for index, example in enumerate(batch) if example.fixes]:
        with torch.no_grad():
            weights = [marked.regress(index, batch[index].unmarked_weight) for index in corrected]
            heard = marked.shares(corrected, weights).cpu().numpy()
        for shares, index in zip(heard, corrected, strict=True):
            stretch = batch[index].marked
            shares = shares[:, : len(stretch.power)]
            fixes = stretch.painter.fixes(shares, stretch.shares, batch[index].fixes)
            np.copyto(stretch.given.fixes, fixes, where=fixes != 0)
    weights = [marked.regress(n, example.unmarked_weight) for n, example in enumerate(batch)]
    for example in batch:
        example.unmarked.given.is_marked = example.marked.given.is_marked
        example.unmarked.given.marked_classes = example.marked.given.marked_classes
    unmarked = _Pass(networks, [example.unmarked for example in batch], precision)
    return (marked.loss(weights) + unmarked.loss(weights)) / 2


def _device(network: nn.Module) -> torch.device:
    return next(network.parameters()).device


class _Pass:
    """The networks on a batch of stretches, as `unweave.networks` runs them on one."""

    def __init__(
        self, networks: nn.ModuleDict, stretches: list[Stretch], precision: torch.dtype
    ) -> None:
        self._weigher = networks["weigher"]
        self._stretches = stretches
        self._precision = precision
        self._device = _device(networks)
        self._grid = grid_of(feature_bands(stretches[0].given.bands.stft.sample_rate))
        self._partials, self._combs, self._registers = (
            torch.as_tensor(array, device=self._device)
            for array in self._grid.network_inputs().values()
        )
        planes = self._tensor(np.stack([stretch.features for stretch in stretches]), 1)
        planes = planes.to(precision).permute(0, 3, 1, 2)
        outputs = networks["unet"](planes, self._partials, self._combs, self._registers)
        self._vectors, self._classes, self._context = (each.unbind() for each in outputs)

    def regress(self, index: int, unmarked_weight: float) -> Tensor | None:
        """The regression's weights for a stretch's marks as they are now, if there are any."""
        stretch = self._stretches[index]
        given = stretch.given
        given.is_marked = np.asarray(np.any([given.hints, given.fixes], axis=(0, 2, 3)))
        if not given.is_marked.any():
            return None
        targets = self._tensor(inputs.regression_targets(given.hints, given.fixes), 0)
        loudness = padded_to_grain(inputs.loudness(stretch.features), (0,))
        classes = self._classes[index].detach().permute(1, 2, 0).cpu().numpy()
        given.marked_classes = inputs.classes_under(given.hints, classes, loudness)
        vectors = self._vectors[index].permute(1, 2, 0)
        sums = regression.sums(vectors, self._tensor(loudness, 0), targets, unmarked_weight)
        return regression.weights(*sums, self._grid, torch)

    def shares(self, indices: Sequence[int], weights: Sequence[Tensor | None]) -> Tensor:
        """``(stretches, sources, bands, frames)`` for the stretches at these indices."""
        cues = [self._cues(*pair) for pair in zip(indices, weights, strict=True)]
        own, common = (
            torch.stack(each).to(self._precision)
            for each in zip(*map(Cues.weigher_inputs, cues), strict=True)
        )
        added = self._weigher(own, common, self._combs, self._registers)
        return (torch.stack([each.direct_logits() for each in cues]) + added).softmax(1)

    def loss(self, weights: Sequence[Tensor | None]) -> Tensor:
        shares = self.shares(range(len(self._stretches)), weights)
        return torch.stack([self._loss_of(*pair) for pair in enumerate(shares)]).mean()

    def _cues(self, index: int, weights: Tensor | None) -> Cues:
        stretch = self._stretches[index]
        given = stretch.given
        guides = self._tensor(inputs.guide_planes(given, stretch.features[..., DIRECTION]), 2)
        if weights is None:
            scores = guides.new_zeros(
                ((2 * len(guides) + 1) * regression.SCORES, *guides.shape[2:])
            )
        else:
            scores = regression.scores(self._vectors[index].permute(1, 2, 0), weights)
        by_kind = self._by_class(index, inputs.class_weights(given.kinds, given.marked_classes).T)
        return Cues(guides, scores, by_kind, self._context[index], torch)

    def _loss_of(self, index: int, shares: Tensor) -> Tensor:
        stretch = self._stretches[index]
        rest = len(shares) - stretch.hidden - 1

        def as_heard(masks: Tensor) -> Tensor:
            """Sum the hidden sources into the rest, which stands before them."""
            return torch.cat([masks[:rest], masks[rest:].sum(0, keepdim=True)])

        true = self._tensor(stretch.shares, 1)
        power = self._tensor(stretch.power / stretch.power.sum(), 0)
        magnitude = power.sqrt() / (power.sqrt().sum() + 1e-12)
        likelihood = (self._by_class(index, stretch.stem_classes) + 1e-4).log()
        cross_entropy = -(
            self._tensor(stretch.stem_shares.clip(0, 1), 1) * likelihood * magnitude
        ).sum()
        by_power = distortion(as_heard(shares), as_heard(true), power, floor=0.025, quietest=0.003)
        by_magnitude = distortion(shares, true, magnitude, floor=0.025, quietest=0.003)
        return by_power + _MAGNITUDE_WEIGHT * by_magnitude + _CROSS_ENTROPY_WEIGHT * cross_entropy

    def _by_class(self, index: int, weights: Array) -> Tensor:
        """``(rows, bands, frames)``: the classes' probabilities under ``(rows, classes)``."""
        return torch.tensordot(
            torch.as_tensor(weights, device=self._device), self._classes[index], 1
        )

    def _tensor(self, values: Array, band_axis: int) -> Tensor:
        return torch.as_tensor(padded_to_grain(values, (band_axis,)), device=self._device)

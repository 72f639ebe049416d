"""The loss of the U-Net and the weigher, on marked stretches and on those that follow them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.training.losses import CROSS_ENTROPY_WEIGHT, MAGNITUDE_WEIGHT, device_of, distortions
from scripts.training.user import GuidedExample, Stretch
from unweave.arrays import Array
from unweave.networks import inputs, marked_cells, regression
from unweave.networks.features import DIRECTION, feature_bands
from unweave.networks.grid import grid_of, padded_to_grain
from unweave.networks.marked_cells import MarkedCells
from unweave.networks.weighing import Cues

_HARM_WEIGHT = 1.0
"""What a source loses by the last marks, in the stretch that has none, counts once more."""
_IDENTITY_WEIGHT = 1.0
_IDENTITY_SHARPNESS = 6
"""Turns a regression on shares into logits."""


def evidence_loss(
    networks: nn.ModuleDict, batch: Sequence[GuidedExample], precision: torch.dtype
) -> Tensor:
    """The distortion of both stretches, the harm of the last marks, and the embedding's errors."""
    marked = Stretches(networks, [example.marked for example in batch], precision)
    unmarked = Stretches(networks, [example.unmarked for example in batch], precision)
    with torch.no_grad():
        before = _add_later_marks(batch, marked, unmarked)
    learned = [marked.learn(index, example) for index, example in enumerate(batch)]
    everything = range(len(batch))
    near, far = (each.errors(everything, learned) for each in (marked, unmarked))
    total = torch.zeros((), device=device_of(networks))
    for index in everything:
        total = total + (near[index].total + far[index].total) / 2
        total = total + _embedding_loss(marked, unmarked, index)
        if index in before:
            total = total + _HARM_WEIGHT * (far[index].heard - before[index]).relu().mean()
    return total / len(batch)


@dataclass(frozen=True, eq=False)
class Learned:
    """What a stretch's marks teach."""

    weights: Tensor
    cells: MarkedCells


@dataclass(frozen=True, eq=False)
class Errors:
    heard: Tensor
    """Minus the SDR of each of the user's sources."""
    total: Tensor


class Stretches:
    """The networks on a batch of stretches, as `unweave.networks` runs them on one."""

    def __init__(
        self, networks: nn.ModuleDict, stretches: list[Stretch], precision: torch.dtype
    ) -> None:
        self.weigher = networks["weigher"]
        self.stretches = stretches
        self._precision = precision
        self._device = device_of(networks)
        self._grid = grid_of(feature_bands(stretches[0].given.bands.stft.sample_rate))
        self._matrices = {
            name: torch.as_tensor(array, device=self._device)
            for name, array in self._grid.network_inputs().items()
        }
        planes = self.tensor(np.stack([stretch.features for stretch in stretches]), 1)
        outputs = networks["unet"](planes.to(precision).permute(0, 3, 1, 2), **self._matrices)
        self.vectors, self._classes, self._context = (each.unbind() for each in outputs)

    def learn(self, index: int, example: GuidedExample) -> Learned | None:
        """From a stretch's marks as they are now, if there are any. Tells both stretches."""
        given = example.marked.given
        given.is_marked = np.asarray(np.any([given.hints, given.fixes], axis=(0, 2, 3)))
        example.unmarked.given.is_marked = given.is_marked
        if not given.is_marked.any():
            return None
        targets = self.tensor(inputs.regression_targets(given.hints, given.fixes), 0)
        loudness = padded_to_grain(inputs.loudness(example.marked.features), (0,))
        classes = self._classes[index].detach().permute(1, 2, 0).cpu().numpy()
        given.marked_classes = inputs.classes_under(given.hints, classes, loudness)
        example.unmarked.given.marked_classes = given.marked_classes
        vectors = self.vectors[index].permute(1, 2, 0)
        sums = regression.sums(vectors, self.tensor(loudness, 0), targets, example.unmarked_weight)
        return Learned(
            regression.weights(*sums, self._grid, torch),
            MarkedCells.of(vectors, classes, loudness, given.hints, given.fixes),
        )

    def shares(self, indices: Sequence[int], learned: Sequence[Learned | None]) -> Tensor:
        """``(stretches, sources, bands, frames)`` for the stretches at these indices."""
        cues = [self.cues(*pair) for pair in zip(indices, learned, strict=True)]
        each = [one.weigher_inputs() for one in cues]
        stacked = {name: torch.stack([one[name] for one in each]) for name in each[0]}
        for name in ("own", "common"):
            stacked[name] = stacked[name].to(self._precision)
        matrices = {name: self._matrices[name] for name in ("combs", "registers")}
        added = self.weigher(**stacked, **matrices)
        return (torch.stack([one.direct_logits() for one in cues]) + added).softmax(1)

    def errors(self, indices: Sequence[int], learned: Sequence[Learned | None]) -> list[Errors]:
        shares = self.shares(indices, learned)
        return [self._errors(*pair) for pair in zip(indices, shares, strict=True)]

    def cues(self, index: int, learned: Learned | None) -> Cues:
        stretch = self.stretches[index]
        given = stretch.given
        vectors = self.vectors[index]
        guides = self.tensor(inputs.guide_planes(given, stretch.features[..., DIRECTION]), 2)
        class_weights = inputs.class_weights(given.kinds, given.marked_classes)
        scores = guides.new_zeros(((2 * len(guides) + 1) * regression.SCORES, *guides.shape[2:]))
        cells = guides.new_zeros((marked_cells.COUNT, len(vectors)))
        statements = guides.new_zeros((len(guides), marked_cells.COUNT, marked_cells.STATEMENTS))
        if learned:
            scores = regression.scores(vectors.permute(1, 2, 0), learned.weights)
            count = len(learned.cells.vectors)
            cells = functional.pad(learned.cells.vectors, (0, 0, 0, marked_cells.COUNT - count))
            statements[:, :count] = torch.as_tensor(learned.cells.statements(class_weights))
        by_kind = self._by_class(index, class_weights.T)
        context = self._context[index]
        return Cues(guides, scores, by_kind, context, vectors, cells, statements, torch)

    def magnitude(self, index: int) -> Tensor:
        """``(bands, frames)``, adding up to one."""
        magnitude = self.tensor(np.sqrt(self.stretches[index].power), 0)
        return magnitude / (magnitude.sum() + 1e-12)

    def stem_shares(self, index: int) -> Tensor:
        return self.tensor(self.stretches[index].stem_shares.clip(0, 1), 1)

    def class_error(self, index: int) -> Tensor:
        """The cross-entropy of the classes."""
        likelihood = (self._by_class(index, self.stretches[index].stem_classes) + 1e-4).log()
        return -(self.stem_shares(index) * likelihood * self.magnitude(index)).sum()

    def tensor(self, values: Array, band_axis: int) -> Tensor:
        return torch.as_tensor(padded_to_grain(values, (band_axis,)), device=self._device)

    def _errors(self, index: int, shares: Tensor) -> Errors:
        stretch = self.stretches[index]
        true = self.tensor(stretch.shares, 1)
        power = self.tensor(stretch.power / stretch.power.sum(), 0)
        estimate, wanted = (stretch.as_heard(each, torch) for each in (shares, true))
        heard = distortions(estimate, wanted, power, floor=0.02, quietest=0.003)
        by_magnitude = distortions(shares, true, self.magnitude(index), floor=0.02, quietest=0.003)
        return Errors(heard, heard.mean() + MAGNITUDE_WEIGHT * by_magnitude.mean())

    def _by_class(self, index: int, weights: Array) -> Tensor:
        """``(rows, bands, frames)``: the classes' probabilities under ``(rows, classes)``."""
        return torch.tensordot(
            torch.as_tensor(weights, device=self._device), self._classes[index], 1
        )


def _add_later_marks(
    batch: Sequence[GuidedExample], marked: Stretches, unmarked: Stretches
) -> dict[int, Tensor]:
    """Let each user listen and paint again. Returns, by the example's index, the errors of the
    unmarked stretch before that."""
    indices = [index for index, example in enumerate(batch) if example.goes_on]
    if not indices:
        return {}
    learned = [marked.learn(index, batch[index]) for index in indices]
    errors = unmarked.errors(indices, learned)
    for index, earlier in zip(indices, learned, strict=True):
        example = batch[index]
        heard = marked.shares([index], [earlier])[0].cpu().numpy() if example.fixes else None
        example.paint_later_marks(heard)
    return {index: each.heard for index, each in zip(indices, errors, strict=True)}


def _embedding_loss(marked: Stretches, unmarked: Stretches, index: int) -> Tensor:
    """The classes' error, and that of knowing each stem again in the second stretch by one linear
    map of the vectors, which is fitted to the first."""
    first, second = (each.vectors[index].flatten(1) for each in (marked, unmarked))
    weighted = first * marked.magnitude(index).flatten()
    ridge = 0.01 * torch.eye(len(first), device=first.device)
    moment = weighted @ marked.stem_shares(index).flatten(1).T
    linear_map = torch.linalg.solve(weighted @ first.T + ridge, moment)
    likelihood = (_IDENTITY_SHARPNESS * linear_map.T @ second).log_softmax(0)
    wanted = (unmarked.stem_shares(index) * unmarked.magnitude(index)).flatten(1)
    classes = (marked.class_error(index) + unmarked.class_error(index)) / 2
    return CROSS_ENTROPY_WEIGHT * classes - _IDENTITY_WEIGHT * (wanted * likelihood).sum()

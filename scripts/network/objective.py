"""What training lowers: the network's error on one lesson."""

import numpy as np
import torch
from torch import Tensor

from scripts.network.guides import Lesson, Stretch
from scripts.network.model import Network
from unweave.arrays import Array
from unweave.networks import inputs, regression
from unweave.networks.features import DIRECTION
from unweave.networks.grid import grid_of, padded_to_grain

LOSS_WEIGHTS = (1, 0.4, 1.5)
"""In the order of `losses`."""
_LEVELLING = 0.025
"""An error this small, 16 dB down, is hardly worth lowering."""
_QUIETEST = 0.003
"""A source counts as having at least this share of the mixture, so that an absent one is judged by
how much it takes."""
_SPARSEST = 6
"""A real user's marks may lie this many times as thinly as those on a short stretch."""


def distortion(estimate: Tensor, true: Tensor, weight: Tensor) -> Tensor:
    """Minus the mean SDR in dB of ``(sources, bands, frames)`` masks."""
    error = ((estimate - true) ** 2 * weight).sum((1, 2))
    energy = (true**2 * weight).sum((1, 2)) + _QUIETEST * weight.sum() + 1e-12
    return 10 * torch.log10(error / energy + _LEVELLING).mean()


def losses(network: Network, lesson: Lesson, random: np.random.Generator) -> Tensor:
    """``(3,)``: the masks' `distortion` by power and by magnitude, and the classes'
    cross-entropy."""
    marked = _Pass(network, lesson.marked)
    given = lesson.marked.given
    unmarked_weight = regression.UNMARKED_WEIGHT * _SPARSEST ** random.uniform(-0.2, 1)
    if lesson.fixes:
        with torch.no_grad():
            heard = marked.shares(marked.regress(unmarked_weight)).numpy()[:, : len(given.bands)]
        fixes = lesson.marked.painter.fixes(heard, lesson.marked.shares, lesson.fixes)
        np.copyto(given.fixes, fixes, where=fixes != 0)
    weights = marked.regress(unmarked_weight)
    if not lesson.far:
        return marked.losses(weights)
    lesson.far.given.is_marked = given.is_marked
    lesson.far.given.marked_classes = given.marked_classes
    return (marked.losses(weights) + 2 * _Pass(network, lesson.far).losses(weights)) / 2


def _tensor(values: Array, band_axis: int) -> Tensor:
    return torch.from_numpy(padded_to_grain(values, (band_axis,)))


class _Pass:
    """The network on one stretch, as `unweave.networks` runs it."""

    def __init__(self, network: Network, stretch: Stretch) -> None:
        self._network = network
        self._stretch = stretch
        self._grid = grid_of(stretch.given.bands)
        self._combs = torch.from_numpy(self._grid.combs).bfloat16()
        self._registers = torch.from_numpy(self._grid.registers).bfloat16()
        features = _tensor(stretch.features, 0).bfloat16()
        partials = torch.from_numpy(self._grid.partials)
        outputs = network.unet(features, partials, self._combs, self._registers)
        self._vectors, self._classes, self._context = outputs

    def regress(self, unmarked_weight: float) -> Tensor | None:
        """The regression's weights for the marks as they are now, if there are any."""
        given = self._stretch.given
        given.is_marked = np.asarray(np.any([given.hints, given.fixes], axis=(0, 2, 3)))
        if not given.is_marked.any():
            return None
        targets = _tensor(inputs.regression_targets(given.hints, given.fixes), 0)
        loudness = _tensor(inputs.loudness(self._stretch.features), 0)
        classes = self._classes.detach().numpy()
        given.marked_classes = inputs.classes_under(given.hints, classes, loudness.numpy())
        sums = regression.sums(self._vectors, loudness, targets, unmarked_weight)
        return regression.weights(*sums, self._grid, torch)

    def shares(self, weights: Tensor | None) -> Tensor:
        given = self._stretch.given
        guides = _tensor(inputs.guide_planes(given, self._stretch.features[..., DIRECTION]), 2)
        if weights is None:
            scores = torch.zeros(((2 * len(guides) + 1) * regression.SCORES, *guides.shape[2:]))
        else:
            scores = regression.scores(self._vectors, weights)
        by_kind = self._by_class(inputs.class_weights(given.kinds, given.marked_classes).T)
        weigher = self._network.weigher
        return weigher(guides, scores, by_kind, self._context, self._combs, self._registers)

    def losses(self, weights: Tensor | None) -> Tensor:
        stretch = self._stretch
        shares = self.shares(weights)
        true = _tensor(stretch.shares, 1)
        power = _tensor(stretch.power, 0)
        magnitude = power.sqrt() / (power.sqrt().sum() + 1e-12)  # so quiet bands are learned too
        likelihood = (self._by_class(stretch.stem_classes) + 1e-4).log()
        cross_entropy = -(_tensor(stretch.stem_shares.clip(0, 1), 1) * likelihood * magnitude).sum()
        by_power = distortion(self._as_heard(shares), self._as_heard(true), power)
        return torch.stack([by_power, distortion(shares, true, magnitude), cross_entropy])

    def _as_heard(self, shares: Tensor) -> Tensor:
        """With the hidden sources summed into the rest, which stands before them."""
        rest = len(shares) - self._stretch.hidden - 1
        return torch.cat([shares[:rest], shares[rest:].sum(0, keepdim=True)])

    def _by_class(self, weights: Array) -> Tensor:
        """``(rows, bands, frames)``: the classes' probabilities under ``(rows, classes)``
        weights."""
        return torch.tensordot(torch.from_numpy(weights), self._classes.permute(2, 0, 1), 1)

"""The U-Net and the weigher on a batch of guided mixtures, as `unweave.networks` runs them on one.

Tensors begin with the section, of which only the first is marked, and the example. Those of marks
begin with the example.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.training.batches import Batch
from scripts.training.mixing.studio import SECTIONS
from scripts.training.user import Intent
from unweave.arrays import TINY
from unweave.networks import inputs, marked_cells, regression
from unweave.networks.features import DIRECTION, feature_bands
from unweave.networks.grid import Grid, grid_of, padded_to_grain
from unweave.networks.marked_cells import MarkedCells
from unweave.networks.melody import comb_table
from unweave.networks.weighing import Cues


@dataclass(frozen=True, eq=False)
class Frequencies:
    """What is known of one sample rate's bands, in tensors on a device."""

    grid: Grid
    hertz: Tensor
    combs: Tensor

    def partials(self, steps: Tensor) -> Tensor:
        """``(..., bands, frames)`` for ``(..., frames)`` of `step_of`, and zero where none."""
        combs = self.combs[steps.long().clip(0, len(self.combs) - 1)] * (steps > 0)[..., None]
        return combs.transpose(-1, -2)


@lru_cache
def frequencies_at(rate: int, device: torch.device) -> Frequencies:
    bands = feature_bands(rate)
    grid: dict[str, Any] = {
        name: torch.as_tensor(array, device=device) for name, array in vars(grid_of(bands)).items()
    }
    hertz, combs = bands.frequencies, padded_to_grain(comb_table(bands), (1,))
    return Frequencies(
        Grid(**grid),
        *(torch.as_tensor(each, dtype=torch.float32, device=device) for each in (hertz, combs)),
    )


def by_section(planes: Tensor, axis: int = -1) -> Tensor:
    """Cut the frames, which are on this axis, into sections, and put those first."""
    return torch.stack(planes.chunk(SECTIONS, axis))


class Guided:
    """A batch's embeddings, from which shares follow for any marks."""

    def __init__(self, networks: nn.ModuleDict, batch: Batch, precision: torch.dtype) -> None:
        self._weigher = networks["weigher"]
        self._precision = precision
        self.intent: Intent[Tensor] = Intent(
            *(batch.tensors[n][:, batch.use] for n in Intent._fields)
        )
        self.frequencies = frequencies_at(batch.sample_rate, batch.device)
        features = by_section(batch.tensors["features"], -2)
        planes = features.to(precision).flatten(0, 1).permute(0, 3, 1, 2)
        outputs = networks["unet"](planes, **self.frequencies.grid.network_inputs())
        self.vectors, self.classes, self._context = (
            x.unflatten(0, (SECTIONS, -1)) for x in outputs
        )
        self._loudness = inputs.loudness(features[0].float())
        self._guides = self._lasting_guides(features[..., DIRECTION].float())

    def shares(self, hints: Tensor, fixes: Tensor) -> Tensor:
        """``(sections, examples, sources, bands, frames)``."""
        cues = self._cues(hints, fixes)
        given = {name: x.flatten(0, 1) for name, x in cues.weigher_inputs().items()}
        for name in ("own", "common"):
            given[name] = given[name].to(self._precision)
        grid, is_source = self.frequencies.grid, self.intent.is_source
        added = self._weigher(
            **given,
            combs=grid.combs,
            registers=grid.registers,
            is_source=is_source.repeat(SECTIONS, 1),
        )
        logits = cues.direct_logits() + added.unflatten(0, (SECTIONS, -1))
        return (logits - 1e4 * (1 - is_source)[..., None, None]).softmax(2)

    def _cues(self, hints: Tensor, fixes: Tensor) -> Cues:
        vectors, classes = self.vectors.movedim(2, -1), self.classes[0].detach().movedim(1, -1)
        targets = inputs.regression_targets(hints, fixes, torch)
        unmarked_weight = self.intent.unmarked_weight[:, None, None, None]
        sums = regression.sums(vectors[0], self._loudness, targets, unmarked_weight)
        weights = regression.weights(*sums, self.frequencies.grid, torch, solve)
        marked_classes = inputs.classes_under(hints, classes, self._loudness, torch)
        class_weights = inputs.as_marks_suggest(self.intent.class_weights, marked_classes)
        cells = _marked_cells(vectors[0], classes, self._loudness, hints, fixes)

        marks = inputs.mark_planes(hints, fixes)
        planes = self._guides | {name: torch.stack([x, 0 * x]) for name, x in marks.items()}
        planes["is marked"] = (hints.abs() + fixes.abs()).amax((2, 3), keepdim=True).sign()
        everywhere = (SECTIONS, *hints.shape)
        is_in_a_band = self._loudness[:, None, None, :, :1, 0] > 0
        guides = torch.stack([planes[name].expand(everywhere) for name in inputs.PLANES], 3)
        return Cues(
            guides=guides * is_in_a_band,
            scores=regression.scores(vectors, weights),
            by_kind=torch.einsum("ecs,xecbf->xesbf", class_weights, self.classes),
            context=self._context,
            vectors=self.vectors,
            cells=cells.vectors.expand(SECTIONS, -1, -1, -1),
            statements=cells.statements(class_weights, torch).expand(SECTIONS, -1, -1, -1, -1),
            library=torch,
        )

    def _lasting_guides(self, directions: Tensor) -> dict[str, Tensor]:
        """The planes of all guides but marks."""
        direction, pitch = self.intent.direction, by_section(self.intent.pitch)
        has_position = direction.abs().amax((2, 3), keepdim=True).sign()
        nearness = inputs.nearness_to(directions[:, :, None], direction, torch)
        return {
            "silence": by_section(self.intent.silence)[..., None, :],
            "nearness to its position": nearness * has_position,
            "has a position": has_position,
            "partials": 2 * self.frequencies.partials(pitch),
            "is pitched": ((pitch > 0).float() - (pitch == 0).float())[..., None, :],
        }


def solve(matrices: Tensor, values: Tensor) -> Tensor:
    """Unlike `torch.linalg.solve`, it does not wait for the device, to see whether it failed."""
    solution: Tensor = torch.linalg.solve_ex(matrices, values).result
    return solution


def _marked_cells(
    vectors: Tensor, classes: Tensor, loudness: Tensor, hints: Tensor, fixes: Tensor
) -> MarkedCells:
    """`MarkedCells.of` each example, filled up with empty cells."""
    said = inputs.verdicts(hints, fixes, torch).flatten(1, 2).movedim(1, -1)
    weight = said.abs().amax(-1, keepdim=True) * loudness

    def totals(points: Tensor) -> Tensor:
        pooled = functional.avg_pool2d(points.movedim(-1, 1), marked_cells.SIZE, divisor_override=1)
        return pooled.flatten(2).transpose(1, 2)

    mass = totals(weight)
    vectors, classes, said = (totals(x * weight) / (mass + TINY) for x in (vectors, classes, said))
    priority = mass[..., 0].sqrt() / _chances(mass.shape[1], mass.device)
    kept = _fair_choice(said, priority)[..., None]
    vectors, classes, said = (each.take_along_dim(kept, 1) for each in (vectors, classes, said))
    return MarkedCells(vectors, classes, said.unflatten(2, (2, -1)), priority)


@lru_cache
def _chances(count: int, device: torch.device) -> Tensor:
    return torch.as_tensor(marked_cells.chances(count), dtype=torch.float32, device=device)


def _fair_choice(said: Tensor, priority: Tensor) -> Tensor:
    """``(examples, cells)`` indices. The cells that say the same take turns with the others."""
    place = torch.arange(priority.shape[1], device=priority.device)
    digits = 3 ** torch.arange(said.shape[2], device=said.device)
    by_priority = priority.argsort(descending=True, stable=True)
    groups, order = (said.round().long() * digits).sum(2).gather(1, by_priority).sort(stable=True)
    turns = place - (place * (groups != groups.roll(1, 1))).cummax(1).values
    turns += len(place) * (priority.gather(1, by_priority).gather(1, order) == 0)
    kept = (turns * len(place) + order).argsort()[:, : marked_cells.COUNT]
    return by_priority.gather(1, order.gather(1, kept))

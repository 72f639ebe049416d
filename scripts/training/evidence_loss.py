"""The loss of the U-Net and the weigher, on a marked section of a song and on a distant one."""

import torch
from torch import Tensor, nn

from scripts.training.batches import Batch
from scripts.training.draws import Draws
from scripts.training.guided import Guided, by_section, solve
from scripts.training.losses import CROSS_ENTROPY_WEIGHT, MAGNITUDE_WEIGHT, distortions
from scripts.training.strokes import Painter
from scripts.training.user import MOST_BOXES, MOST_DENIALS, MOST_FIXES

_HARM_WEIGHT = 1.5
"""What a source loses by the last marks, in the section that has none, counts so much more."""
_IDENTITY_WEIGHT = 1.0
_IDENTITY_SHARPNESS = 6
"""Turns a regression on shares into logits."""
_POINTS = (-2, -1)


def evidence_loss(networks: nn.ModuleDict, batch: Batch, precision: torch.dtype) -> Tensor:
    """The distortion of both sections, the harm of the last marks, and the embedding's errors."""
    guided = Guided(networks, batch, precision)
    intent = guided.intent
    power = by_section(batch.tensors["power"])[:, :, None]
    power, magnitude = (x / x.sum(_POINTS, keepdim=True) for x in (power, power.sqrt()))
    stem_shares = by_section(batch.tensors["stem_shares"]).float()
    true = _mixed(intent.members, stem_shares)
    wanted = _mixed(intent.as_heard, true)
    painter = Painter(guided.frequencies.hertz, power[0, :, 0], Draws(batch.seed, batch.device))

    with torch.no_grad():
        first, later = _rounds_of_marks(guided, painter, true[0])
        heard = _mixed(intent.as_heard, guided.shares(*first))
        fixes = painter.fixes(heard[0], wanted[0], intent.may_say, MOST_FIXES)
        count = intent.fixes[:, None]
        corrections = fixes.painted(0 * count, count, (true.shape[-2], true.shape[-1]))
        later[1] = _painted_over(later[1], _mixed(intent.as_heard.mT, corrections))
    shares = guided.shares(*_painted_over(first, later))

    before, after = (_errors(x, wanted, power) for x in (heard, _mixed(intent.as_heard, shares)))
    harm = (after[1] - before[1]).relu()
    of_heard = _mean(after.mean(0) + _HARM_WEIGHT * harm, intent.as_heard.amax(2))
    by_magnitude = _mean(_errors(shares, true, magnitude).mean(0), intent.is_source)
    of_embedding = _embedding_loss(guided, stem_shares.clip(0, 1) * magnitude, magnitude, batch)
    return of_heard + MAGNITUDE_WEIGHT * by_magnitude + of_embedding


def _rounds_of_marks(guided: Guided, painter: Painter, true: Tensor) -> list[Tensor]:
    """The hints and the fixes of each round, but for those that correct what is heard."""
    intent = guided.intent
    shape = (true.shape[-2], true.shape[-1])
    planes = []
    for shares, most, counts in (
        (true, MOST_BOXES, intent.boxes),
        (1 - true, MOST_DENIALS, intent.denials),
    ):
        boxes, stops = painter.hints(shares, most), counts.cumsum(1)
        rounds = [boxes.painted(stops[:, n] - counts[:, n], stops[:, n], shape) for n in (0, 1)]
        planes.append(torch.stack(rounds, 1))
    claims, denials = planes
    marks = _painted_over(claims.maximum(guided.frequencies.partials(intent.notes) > 0.3), -denials)
    is_firm = intent.is_firm[..., None, None, None]
    return list(torch.stack([marks * (1 - is_firm), marks * is_firm]).unbind(2))


def _painted_over(earlier: Tensor, later: Tensor) -> Tensor:
    return torch.where(later == 0, earlier, later)


def _mixed(matrices: Tensor, planes: Tensor) -> Tensor:
    """Each example's matrix times its ``(..., examples, rows, bands, frames)``."""
    return (matrices @ planes.flatten(-2)).unflatten(-1, planes.shape[-2:])


def _errors(shares: Tensor, true: Tensor, weight: Tensor) -> Tensor:
    return distortions(shares, true, weight, floor=0.015, quietest=0.003)


def _mean(values: Tensor, counts: Tensor) -> Tensor:
    """Over each example's sources that count, and then over the examples."""
    return ((values * counts).sum(1) / counts.sum(1)).mean()


def _embedding_loss(guided: Guided, wanted: Tensor, magnitude: Tensor, batch: Batch) -> Tensor:
    """The classes' error, and that of knowing each stem again in the second section by one linear
    map of the vectors, which is fitted to the first. ``wanted`` is the stems' magnitude."""
    stem_classes = batch.tensors["stem_classes"]
    of_classes = -(wanted * (_mixed(stem_classes, guided.classes) + 1e-4).log()).sum() / 2
    first, second = guided.vectors.movedim(2, -1)
    gram = (first.mT @ (first * magnitude[0, :, 0, ..., None])).sum(1)
    moment = (first.mT @ wanted[0].movedim(1, -1)).sum(1)
    linear_map = solve(gram + 0.01 * torch.eye(gram.shape[-1], device=gram.device), moment)
    logits = _IDENTITY_SHARPNESS * second @ linear_map[:, None]
    likelihood = (logits - 1e4 * (1 - stem_classes.amax(2))[:, None, None]).log_softmax(-1)
    of_identity = -(wanted[1].movedim(1, -1) * likelihood).sum()
    return (CROSS_ENTROPY_WEIGHT * of_classes + _IDENTITY_WEIGHT * of_identity) / len(batch)

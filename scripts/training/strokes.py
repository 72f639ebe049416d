"""What simulated users paint: hints where a source is plain to see, and fixes on what is wrong.

Masks are ``(examples, sources, bands, frames)``.
"""

from dataclasses import dataclass
from math import log

import torch
from torch import Tensor
from torch.nn import functional

from scripts.training.draws import Draws

_TRIES_FOR_A_HINT, _TRIES_FOR_A_FIX = 320, 2400
"""Random boxes, of which a user draws the best. One in three looks at only an eighth of them."""
_SHORTEST_FRAMES, _LONGEST_FRAMES = 4, 90
_MOST_OVERLAP = 0.3
"""Of the smaller of two boxes."""
_MISPLACED = 0.1
_NEVER = -1e30


@dataclass(frozen=True, eq=False)
class Boxes:
    """Each tensor is ``(examples, sources, boxes, ...)``, with the best box first."""

    bands: Tensor
    frames: Tensor
    """Both end in the first and the one after the last."""
    says: Tensor
    """One for "here", minus one for "not here", and zero for a box that is not drawn."""

    def painted(self, start: Tensor, stop: Tensor, shape: tuple[int, int]) -> Tensor:
        """Planes of each source's boxes from ``start`` to before ``stop``, which are indices."""

        def within(first: Tensor, last: Tensor, size: int) -> Tensor:
            index = torch.arange(size, device=first.device)
            return ((first[..., None] <= index) & (index < last[..., None])).float()

        says = self.says * within(start, stop, self.says.shape[-1])
        rows = within(self.bands[..., 0], self.bands[..., 1], shape[0]) * says[..., None]
        columns = within(self.frames[..., 0], self.frames[..., 1], shape[1])
        return (rows.mT @ columns).clip(-1, 1)


class Painter:
    def __init__(self, hertz: Tensor, power: Tensor, draws: Draws) -> None:
        """``hertz`` is of each band. The mixture's ``power`` is ``(examples, bands, frames)``."""
        self._octaves = (hertz + 10).log2()
        self._power = (power / power.sum((1, 2), keepdim=True))[:, None]
        self._draws = draws

    def hints(self, shares: Tensor, count: int) -> Boxes:
        """Up to ``count`` boxes where each of the ``shares`` is large. A few are misplaced."""
        draws, each = self._draws, (*shares.shape[:2], 1)
        weight = self._power ** draws.uniform(0.5, 1, (*each, 1))
        reward = weight * (shares.clip(0, 1) - draws.uniform(0.4, 0.8, (*each, 1)))
        longest = draws.uniform(log(7), log(200), each).exp().clip(max=_LONGEST_FRAMES)
        worth, _, edges = self._best_boxes(reward[:, :, None], count, _TRIES_FOR_A_HINT, longest)
        is_drawn = (worth > 0) | draws.chance(0.1, worth.shape) & (reward.amax((2, 3)) > 0)[
            ..., None
        ]
        shift = draws.normal(0, 25, worth.shape)
        return Boxes(*self._sloppy(edges, shift, octaves=0.08, frames=1.5), is_drawn.float())

    def fixes(self, heard: Tensor, true: Tensor, may_say: Tensor, count: int) -> Boxes:
        """Up to ``count`` boxes in all on the worst faults of the masks that were ``heard``.

        ``may_say`` is ``(examples, 2, sources)``: whether "here", and "not here", is said of each.
        """
        examples, sources = true.shape[:2]
        errors = (heard - true).square() * self._power
        weights = self._power / (errors.sum((2, 3), keepdim=True) + 1e-4)
        is_other = 1 - torch.eye(sources, device=true.device)[..., None, None]
        to_others = heard.square()[:, None] * is_other
        to_others = to_others / (to_others.sum(2, keepdim=True) + 1e-20)
        if_denied = ((to_others - true[:, None]).square() * weights[:, None]).sum(2)
        if_claimed = (true.square() * weights).sum(1, keepdim=True) + (1 - 2 * true) * weights
        before = ((heard - true).square() * weights).sum(1, keepdim=True)
        gains = (before - torch.cat([if_claimed, if_denied], 1)) * may_say.reshape(
            examples, -1, 1, 1
        )

        longest = true.new_full((examples, 1, 1), _LONGEST_FRAMES)
        worth, choice, edges = self._best_boxes(gains[:, None], count, _TRIES_FOR_A_FIX, longest)
        is_own = choice % sources == torch.arange(sources, device=true.device)[:, None]
        says = is_own * (worth > 0) * (1.0 - 2 * (choice >= sources))
        shift = self._draws.uniform(6, 20, worth.shape)
        cells = self._sloppy(edges, shift, octaves=0.04, frames=0.6)
        bands, frames = (each.expand(-1, sources, -1, -1) for each in cells)
        return Boxes(bands, frames, says)

    def _best_boxes(
        self, rewards: Tensor, count: int, tries: int, longest: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The best of random boxes on ``(examples, sources, choices, bands, frames)``, of which
        none hides another: their sums, their choices, and their edges in octaves and frames."""
        draws, frames = self._draws, rewards.shape[-1]
        each = (*rewards.shape[:2], tries)
        low = draws.uniform(5, 13, each)
        high = low + draws.uniform(log(0.25), log(3.5), each).exp()
        length = draws.uniform(log(_SHORTEST_FRAMES), longest.log(), each).exp()
        start = draws.uniform(-4, frames - length + 4, each)
        edges = torch.stack([low, high, start, start + length], -1)

        table = functional.pad(rewards.cumsum(-1).cumsum(-2), (1, 0, 1, 0)).flatten(-2)
        rows, columns = self._cells(edges)
        corners = (rows[..., :, None] * (frames + 1) + columns[..., None, :]).flatten(2)
        sums = table.gather(-1, corners[:, :, None].expand(*table.shape[:3], -1)).unflatten(
            -1, (-1, 4)
        )
        worth, choice = (sums[..., 0] - sums[..., 1] - sums[..., 2] + sums[..., 3]).max(2)
        is_hasty = draws.chance(1 / 3, (*each[:2], 1))
        worth[..., tries // 8 :] += _NEVER * is_hasty

        firsts, lasts = edges[..., ::2], edges[..., 1::2]
        areas = (lasts - firsts).prod(-1)
        chosen, left = [], worth
        for _ in range(count):
            chosen.append(left.argmax(-1, keepdim=True))
            box = edges.take_along_dim(chosen[-1][..., None], 2)
            sides = lasts.minimum(box[..., 1::2]) - firsts.maximum(box[..., ::2])
            smaller = areas.minimum(areas.gather(2, chosen[-1]))
            left = left.masked_fill(sides.clip(min=0).prod(-1) > _MOST_OVERLAP * smaller, _NEVER)
        best = torch.cat(chosen, -1)
        return (
            worth.gather(2, best),
            choice.gather(2, best),
            edges.take_along_dim(best[..., None], 2),
        )

    def _sloppy(
        self, edges: Tensor, shift: Tensor, *, octaves: float, frames: float
    ) -> tuple[Tensor, Tensor]:
        """The boxes' bands and frames, off by about so much. A few are moved by their ``shift``."""
        errors = self._draws.normal(0, 1, edges.shape)
        errors[..., :2] *= octaves
        errors[..., 2:] *= frames
        errors[..., 2:] += (shift * self._draws.chance(_MISPLACED, shift.shape))[..., None]
        return self._cells(edges + errors)

    def _cells(self, edges: Tensor) -> tuple[Tensor, Tensor]:
        bands = torch.searchsorted(self._octaves, edges[..., :2].contiguous())
        return bands, edges[..., 2:].round().clip(0, self._power.shape[-1]).long()

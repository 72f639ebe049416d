"""The `Weigher` as it ships: the same function of the same weights, in fewer passes.

onnxruntime spends most of the weigher's time on passes over arrays with a value for every source,
point and channel. Here the channels come first, as its convolutions have them, and linear steps
that follow each other are merged. Training is quicker with the channels last.
"""

import torch
from torch import Tensor
from torch.nn import functional

from scripts.network.layers import Conv
from scripts.network.model import Weigher
from unweave.guidance.network import regression
from unweave.guidance.network.grid import PARTIAL_GROUPS, REGISTERS
from unweave.guidance.network.inputs import LEAST_CLASS_SHARE


class PlanarWeigher(Weigher):
    """Tensors are ``(sources, channels, bands, frames)``, in float32."""

    def forward(
        self,
        guides: Tensor,
        scores: Tensor,
        by_kind: Tensor,
        context: Tensor,
        combs: Tensor,
        registers: Tensor,
    ) -> Tensor:
        sources, _, bands, frames = guides.shape
        from_kind = (by_kind + LEAST_CLASS_SHARE).log() / 2
        from_marks = scores[: -regression.SCORES].reshape(sources, -1, bands, frames)
        x = self._first(torch.cat([from_marks, from_kind[:, None]], 1), guides)
        common = _apply(self.others, _mean_of_sources(x))
        common = common + _apply(self.context, context[None].permute(0, 3, 1, 2))
        common = common + _apply(self.familiarity, scores[None, -regression.SCORES :])
        x = _apply(self.second, x + common).relu()
        x = x + _double(self._surroundings(_halve(x)))

        # `Notes` would add `notes.out(spread)` to x here. That goes into the two steps after it.
        spread = self._spread(x, combs)
        means = registers @ x + self._notes_in_registers(spread, registers)
        last = _taps(self.last).flatten(1)
        from_notes = functional.conv2d(
            spread,
            (last @ self.notes.out.weight.float())[..., None, None],
            last @ self.notes.out.bias.float(),
        )
        x = (_apply(self.last, x + self._frame_summary(means)) + from_notes).relu()

        from_hints = from_marks[:, 0]
        from_fixes = from_marks[:, regression.SCORES]
        logits = _apply(self.share, x)[:, 0] + from_hints + from_fixes + from_kind
        weights = (logits - logits.amax(0, keepdim=True)).exp()
        return weights / weights.sum(0, keepdim=True)

    def _first(self, cues: Tensor, guides: Tensor) -> Tensor:
        """In two parts, as onnxruntime is quickest with fewer than 16 channels."""
        taps = _taps(self.first)
        count = 2 * regression.SCORES + 1
        from_cues = functional.conv2d(cues, taps[:, :count], self.first.bias.float())
        return (functional.conv2d(guides, taps[:, count:]) + from_cues).relu()

    def _surroundings(self, half: Tensor) -> Tensor:
        near = _apply(self.near, half).relu()
        far = _apply(self.far, _halve(_halve(near))).relu()
        others = _apply(self.far_others, _mean_of_sources(far))
        far = far + _apply(self.farther, far + others).relu()
        return near + _double(_double(_apply(self.to_near, far)))

    def _spread(self, x: Tensor, combs: Tensor) -> Tensor:
        """What `Notes` hands back to each point, before its last step."""
        notes = self.notes
        sources, _, bands, frames = x.shape
        groups = len(PARTIAL_GROUPS)
        picks = len(notes.pick.bias)
        picked = notes.pick.weight.float() @ x.flatten(2) + notes.pick.bias.float()[:, None]
        combs = combs.reshape(-1, bands)
        gathered = combs @ picked.reshape(sources, picks, bands, frames)
        # So the channels run by pick and then by group, where the weights have it the other way.
        gathered = gathered.reshape(sources, picks * groups, -1, frames)
        order = torch.arange(groups * picks).reshape(groups, picks).t().flatten()
        near = functional.conv2d(
            gathered, _taps(notes.near)[:, order], notes.near.bias.float(), padding=1
        ).relu()
        near = (near + _apply(notes.rivals, 4 * near.mean(2, keepdim=True))).relu()
        line = functional.conv2d(
            near, _taps(notes.line)[order], notes.line.bias.float()[order], padding=1
        ).relu()
        return combs.t() @ line.reshape(sources, picks, -1, frames)

    def _notes_in_registers(self, spread: Tensor, registers: Tensor) -> Tensor:
        out = self.notes.out
        bias = out.bias.float()[:, None, None] * registers.sum(1, keepdim=True)
        return functional.conv2d(registers @ spread, _taps(out)) + bias

    def _frame_summary(self, means: Tensor) -> Tensor:
        """`FrameSummary`, from ``(sources, channels, registers, frames)``."""
        sources, _, _, frames = means.shape
        width = len(self.last.bias)
        by_register = means.transpose(1, 2).reshape(sources, REGISTERS * width, 1, frames)
        return _apply(self.frame.out, _apply(self.frame.hidden, by_register).relu())


def _taps(conv: Conv) -> Tensor:
    return conv.taps(torch.float32)


def _apply(conv: Conv, x: Tensor) -> Tensor:
    return functional.conv2d(x, _taps(conv), conv.bias.float(), padding=conv.padding)


def _mean_of_sources(x: Tensor) -> Tensor:
    """As a product, which onnxruntime does twice as fast."""
    sources, channels, bands, frames = x.shape
    weights = torch.ones(1, sources) / sources
    return (weights @ x.flatten(1)).reshape(1, channels, bands, frames)


def _halve(x: Tensor) -> Tensor:
    return functional.avg_pool2d(x, 2)


def _double(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2)

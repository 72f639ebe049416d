"""The U-Net as it ships: the same function of the same weights, in fewer passes.

onnxruntime spends much of its time on passes over arrays with a value for every point
and channel. Here the channels come first, as its convolutions have them, and linear steps
that follow each other are merged. Training is quicker with the channels last.
"""

import torch
from torch import Tensor
from torch.nn import functional

from scripts.network.layers import Conv, FrameSummary, Notes, Partials
from scripts.network.model import Unet
from unweave.guidance.network.grid import HARMONIC_RATIOS, PARTIAL_GROUPS, REGISTERS
from unweave.guidance.network.inputs import CLASSES


class PlanarUnet(Unet):
    """Tensors are ``(1, channels, bands, frames)``, in float32."""

    def forward(
        self, planes: Tensor, partials: Tensor, combs: Tensor, registers: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        planes = planes[None].permute(0, 3, 1, 2)
        fine = _apply(self.first, planes).relu()
        fine = fine + _apply(self.fine, fine).relu()
        fine = _with_partials(self.partials, fine, partials)
        spread = _spread(self.notes, _apply(self.notes.pick, fine), combs)
        fine = fine + _apply(self.notes.out, spread)

        summary = _frame_summary(self.frame, registers @ fine)
        fine = fine + _double(self._surroundings(_halve(fine))) + summary
        fine = _with_partials(self.last_partials, _apply(self.up_fine, fine).relu(), partials)
        spread = _spread(self.last_notes, _apply(self.last_notes.pick, fine), combs)
        fine = self._last(fine, planes, spread).relu()

        # A row of zeros with a bias of one gives the vectors their last entry.
        taps = _taps(self.vectors)
        taps = torch.cat([taps, torch.zeros_like(taps[:1])])
        vectors = functional.conv2d(
            fine, taps, torch.cat([self.vectors.bias.float(), torch.ones(1)])
        )
        heads = _apply(self.heads, fine)
        classes = _softmax(heads[:, : len(CLASSES)], 1)
        context = heads[:, len(CLASSES) :]
        return _by_point(vectors), _by_point(classes), _by_point(context)

    def _surroundings(self, halved: Tensor) -> Tensor:
        half = _apply(self.down_half, halved).relu()
        quarter = _apply(self.down_quarter, _halve(half)).relu()
        eighth = _apply(self.down_eighth, _halve(quarter)).relu()
        for conv, frames, bands in zip(self.coarse, self.over_frames, self.over_bands, strict=True):
            eighth = bands(frames(eighth.permute(0, 2, 3, 1))).permute(0, 3, 1, 2)
            eighth = eighth + _apply(conv, eighth).relu()
        quarter = quarter + _double(_apply(self.to_quarter, eighth))
        quarter = quarter + _apply(self.up_quarter, quarter).relu()
        half = half + _double(_apply(self.to_half, quarter))
        half = half + _apply(self.up_half, half).relu()
        return _apply(self.to_fine, half)

    def _last(self, fine: Tensor, planes: Tensor, spread: Tensor) -> Tensor:
        """With the last step of the `Notes` before it."""
        out = self.last_notes.out
        weight = self.last.weight.float()
        of_fine = weight[:, : len(out.bias)]
        of_others = torch.cat([weight[:, len(out.bias) :], of_fine @ out.weight.float()], 1)
        bias = self.last.bias.float() + of_fine @ out.bias.float()
        others = functional.conv2d(torch.cat([planes, spread], 1), of_others[..., None, None])
        return functional.conv2d(fine, of_fine[..., None, None], bias) + others


def _with_partials(layer: Partials, x: Tensor, partials: Tensor) -> Tensor:
    _, _, bands, frames = x.shape
    ratios = len(HARMONIC_RATIOS)
    picks = len(layer.pick.bias)
    rows = _apply(layer.pick, x).index_select(2, partials.flatten())
    in_tune = rows.reshape(1, picks * ratios, bands, frames)
    taps = _taps(layer.out)[:, _by_pick(ratios, picks)]
    return x + functional.conv2d(in_tune, taps, layer.out.bias.float()).relu()


def _spread(notes: Notes, picked: Tensor, combs: Tensor) -> Tensor:
    """What `Notes` hands back to each point, before its last step, from what it has picked."""
    sources, _, bands, frames = picked.shape
    groups = len(PARTIAL_GROUPS)
    picks = len(notes.pick.bias)
    combs = combs.reshape(-1, bands)
    gathered = combs @ picked
    gathered = gathered.reshape(sources, picks * groups, -1, frames)
    order = _by_pick(groups, picks)
    near = functional.conv2d(
        gathered, _taps(notes.near)[:, order], notes.near.bias.float(), padding=1
    ).relu()
    near = (near + _apply(notes.rivals, 4 * near.mean(2, keepdim=True))).relu()
    line = functional.conv2d(
        near, _taps(notes.line)[order], notes.line.bias.float()[order], padding=1
    ).relu()
    return combs.t() @ line.reshape(sources, picks, -1, frames)


def _frame_summary(frame: FrameSummary, means: Tensor) -> Tensor:
    """`FrameSummary`, from ``(sources, channels, registers, frames)``."""
    sources, _, _, frames = means.shape
    width = len(frame.out.bias)
    by_register = means.transpose(1, 2).reshape(sources, REGISTERS * width, 1, frames)
    return _apply(frame.out, _apply(frame.hidden, by_register).relu())


def _by_pick(groups: int, picks: int) -> Tensor:
    """Channels here run by pick and then by group, where the weights have it the other way."""
    return torch.arange(groups * picks).reshape(groups, picks).t().flatten()


def _softmax(logits: Tensor, axis: int) -> Tensor:
    """onnxruntime's own is slow on a short axis."""
    weights = (logits - logits.amax(axis, keepdim=True)).exp()
    return weights / weights.sum(axis, keepdim=True)


def _by_point(x: Tensor) -> Tensor:
    """As ``(bands, frames, channels)``."""
    return x.permute(0, 2, 3, 1).flatten(0, 1)


def _taps(conv: Conv) -> Tensor:
    return conv.taps(torch.float32)


def _apply(conv: Conv, x: Tensor) -> Tensor:
    return functional.conv2d(x, _taps(conv), conv.bias.float(), padding=conv.padding)


def _halve(x: Tensor) -> Tensor:
    return functional.avg_pool2d(x, 2)


def _double(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2)

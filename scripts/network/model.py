"""The two learned parts of the network; `unweave.guidance.network` says how they fit together.

Both take arrays of `Grid.network_inputs`. Bands and frames are a multiple of the grain.
"""

import torch
from torch import Tensor, nn

from scripts.network.layers import (
    SQUARE,
    Attention,
    Conv,
    FrameSummary,
    Notes,
    Partials,
    double,
    halve,
    mean,
)
from unweave.guidance.network import features, regression
from unweave.guidance.network.inputs import CLASSES, LEAST_CLASS_SHARE, PLANES

_VECTOR_SIZE = 23
_CONTEXT_SIZE = 8


class Unet(nn.Module):
    """Describes each point of one spectrogram."""

    def __init__(self) -> None:
        super().__init__()
        self.first = Conv(features.COUNT, 32)
        self.fine = Conv(32, 32, SQUARE)
        self.partials = Partials(32, picked=4)
        self.notes = Notes(32, picked=4)
        self.down_half = Conv(32, 48, SQUARE)
        self.down_quarter = Conv(48, 64, SQUARE)
        self.down_eighth = Conv(64, 128, SQUARE)
        self.coarse = nn.ModuleList(Conv(128, 128, SQUARE) for _ in range(2))
        self.over_frames = nn.ModuleList(Attention(128, over_bands=False) for _ in range(2))
        self.over_bands = nn.ModuleList(Attention(128, over_bands=True) for _ in range(2))
        self.to_quarter = Conv(128, 64)
        self.up_quarter = Conv(64, 64, SQUARE)
        self.to_half = Conv(64, 48)
        self.up_half = Conv(48, 48, SQUARE)
        self.to_fine = Conv(48, 32)
        self.frame = FrameSummary(32, 32)
        self.up_fine = Conv(32, 32)
        self.last_partials = Partials(32, picked=4)
        self.last_notes = Notes(32, picked=4)
        self.last = Conv(32 + features.COUNT, 48)
        self.vectors = Conv(48, _VECTOR_SIZE)
        self.heads = Conv(48, len(CLASSES) + _CONTEXT_SIZE)

    def forward(
        self, planes: Tensor, partials: Tensor, combs: Tensor, registers: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """From ``(bands, frames, features)``: the vectors, whose last entry is one; the classes'
        probabilities; and whatever else `Weigher` has learned to ask for. Channels come last."""
        planes = planes[None]
        fine = self.first(planes).relu()
        fine = fine + self.fine(fine).relu()
        fine = self.notes(self.partials(fine, partials), combs)
        fine = fine + double(self.surroundings(halve(fine))) + self.frame(fine, registers)
        fine = self.last_notes(self.last_partials(self.up_fine(fine).relu(), partials), combs)
        fine = self.last(torch.cat([fine, planes], -1)).relu()

        vectors = self.vectors(fine).squeeze(0).float()
        heads = self.heads(fine).squeeze(0)
        logits, context = heads.split([len(CLASSES), _CONTEXT_SIZE], -1)
        classes = logits.permute(2, 0, 1).float().contiguous().softmax(0)
        vectors = torch.cat([vectors, torch.ones_like(vectors[..., :1])], -1)
        return vectors, classes.permute(1, 2, 0), context

    def surroundings(self, halved: Tensor) -> Tensor:
        """The layers at half the resolution and below."""
        half = self.down_half(halved).relu()
        quarter = self.down_quarter(halve(half)).relu()
        eighth = self.down_eighth(halve(quarter)).relu()
        for conv, frames, bands in zip(self.coarse, self.over_frames, self.over_bands, strict=True):
            eighth = bands(frames(eighth))
            eighth = eighth + conv(eighth).relu()

        quarter = quarter + double(self.to_quarter(eighth))
        quarter = quarter + self.up_quarter(quarter).relu()
        half = half + double(self.to_half(quarter))
        half = half + self.up_half(half).relu()
        return self.to_fine(half)


class Weigher(nn.Module):
    """Weighs each source's guides against the others'. The sources are the batch."""

    def __init__(self) -> None:
        super().__init__()
        self.first = Conv(2 * regression.SCORES + 1 + len(PLANES), 16)
        self.others = Conv(16, 16)
        self.context = Conv(_CONTEXT_SIZE, 16, gain=0.5)
        self.familiarity = Conv(regression.SCORES, 16, gain=0.5)
        self.second = Conv(16, 16)
        self.near = Conv(16, 16, SQUARE)
        self.far = Conv(16, 48, SQUARE)
        self.far_others = Conv(48, 48)
        self.farther = Conv(48, 48, SQUARE)
        self.to_near = Conv(48, 16)
        self.notes = Notes(16, picked=2)
        self.frame = FrameSummary(16, 16)
        self.last = Conv(16, 16)
        self.share = Conv(16, 1, gain=0.1)

    def forward(
        self,
        guides: Tensor,
        scores: Tensor,
        by_kind: Tensor,
        context: Tensor,
        combs: Tensor,
        registers: Tensor,
    ) -> Tensor:
        """``(sources, bands, frames)`` shares.

        ``guides`` are the `inputs.guide_planes`, ``scores`` the `regression.scores`, and
        ``by_kind`` is each source's share of the classes. ``context`` comes from the `Unet`.
        """
        sources, _, bands, frames = guides.shape
        from_kind = (by_kind + LEAST_CLASS_SHARE).log() / 2
        from_marks = scores[: -regression.SCORES].reshape(sources, -1, bands, frames)
        familiarity = scores[None, -regression.SCORES :]
        cues = [cue.to(context.dtype) for cue in (from_marks, from_kind[:, None], guides)]
        x = self.first.of_planes(torch.cat(cues, 1)).relu()
        common = self.others(mean(x, 0)) + self.context(context[None])
        common = common + self.familiarity.of_planes(familiarity.to(x.dtype))
        x = self.second(x + common).relu()

        near = self.near(halve(x)).relu()
        far = self.far(halve(halve(near))).relu()
        far = far + self.farther(far + self.far_others(mean(far, 0))).relu()
        x = self.notes(x + double(near + double(double(self.to_near(far)))), combs)
        x = self.last(x + self.frame(x, registers)).relu()
        from_hints = from_marks[:, 0]
        from_fixes = from_marks[:, regression.SCORES]
        return (self.share(x).squeeze(3).float() + from_hints + from_fixes + from_kind).softmax(0)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.unet = Unet()
        self.weigher = Weigher()

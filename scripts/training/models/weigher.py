"""The weigher, which sets each source's guides against the others'."""

import torch
from torch import Tensor, nn

from scripts.training.models.layers import (
    SQUARE,
    Conv,
    FrameSummary,
    MarkAttention,
    Notes,
    double,
    halve,
    mix_batch,
)
from scripts.training.models.unet import CONTEXT_SIZE, VECTOR_SIZE
from unweave.networks.inputs import PLANES
from unweave.networks.marked_cells import STATEMENTS
from unweave.networks.regression import SCORES

OWN_SIZE = 2 * SCORES + 1 + len(PLANES)
COMMON_SIZE = CONTEXT_SIZE + SCORES


class Weigher(nn.Module):
    """All sources go through the same weights, and see each other only through their mean."""

    OUTPUTS = ("logits",)

    def __init__(self) -> None:
        super().__init__()
        self.first = Conv(OWN_SIZE, 16)
        self.others = Conv(16, 16)
        self.common = Conv(COMMON_SIZE, 16, gain=0.5)
        self.second = Conv(16, 16)
        self.attention = MarkAttention(VECTOR_SIZE)
        self.said = Conv(MarkAttention.HEADS * STATEMENTS + 16, 32)
        self.from_said = Conv(32, 16, gain=0.05)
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
        own: Tensor,
        common: Tensor,
        vectors: Tensor,
        cells: Tensor,
        statements: Tensor,
        combs: Tensor,
        registers: Tensor,
        is_source: Tensor | None = None,
    ) -> Tensor:
        """``(batch, sources, bands, frames)`` to add to the `Cues.direct_logits`, from a batch of
        `Cues.weigher_inputs`. Rows that only fill it up have a zero in ``is_source``."""
        batch, sources = own.shape[:2]
        belongs = torch.eye(batch, device=own.device).repeat_interleave(sources, 0)
        means = belongs.T / sources
        if is_source is not None:
            means = belongs.T * (is_source / is_source.sum(1, keepdim=True)).flatten()

        def with_others(x: Tensor, layer: Conv, more: Tensor | None = None) -> Tensor:
            """Add a layer of the mean over each example's sources."""
            shared = layer(mix_batch(means, x))
            return x + mix_batch(belongs, shared if more is None else shared + more)

        x = self.first(own.flatten(0, 1)).relu()
        x = self.second(with_others(x, self.others, self.common(common))).relu()
        half = halve(x)
        said = self.attention(halve(vectors).to(x.dtype), cells, statements)
        change = self.from_said(self.said(torch.cat([4 * said, half], 1)).relu())
        near = self.near(half + change).relu() + change
        far = self.far(halve(halve(near))).relu()
        far = far + self.farther(with_others(far, self.far_others)).relu()
        x = self.notes(x + double(near + double(double(self.to_near(far)))), combs)
        x = self.last(x + self.frame(x, registers)).relu()
        return self.share(x).reshape(batch, sources, *x.shape[2:]).float()

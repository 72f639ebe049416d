"""The U-Net, which describes each point of a spectrogram before any guide is known."""

import torch
from torch import Tensor, nn

from scripts.training.models.layers import (
    SQUARE,
    Attention,
    Conv,
    FrameSummary,
    Notes,
    Partials,
    double,
    halve,
)
from unweave.networks import features
from unweave.networks.inputs import CLASSES

CONTEXT_SIZE = 8
VECTOR_SIZE = 32


class Unet(nn.Module):
    """Bands and frames are a multiple of the grain. The other inputs are the `Grid`'s."""

    OUTPUTS = ("vectors", "classes", "context")

    def __init__(self) -> None:
        super().__init__()
        self.first = Conv(features.COUNT, 32)
        self.fine = Conv(32, 32, SQUARE)
        self.partials = Partials(32, picked=4)
        self.notes = Notes(32, picked=4)
        self.down_half = Conv(32, 48, SQUARE)
        self.down_quarter = Conv(48, 64, SQUARE)
        self.down_eighth = Conv(64, 128, SQUARE)
        self.over_frames = nn.ModuleList(Attention(128, over_bands=False) for _ in range(3))
        self.over_bands = nn.ModuleList(Attention(128, over_bands=True) for _ in range(3))
        self.coarse = Conv(128, 128, SQUARE)
        self.to_quarter = Conv(128, 64)
        self.up_quarter = Conv(64, 64, SQUARE)
        self.more_quarter = Conv(64, 64, SQUARE)
        self.to_half = Conv(64, 48)
        self.up_half = Conv(48, 48, SQUARE)
        self.to_fine = Conv(48, 32)
        self.frame = FrameSummary(32, 32)
        self.up_fine = Conv(32, 32)
        self.last_partials = Partials(32, picked=4)
        self.last = Conv(32, 48)
        self.skip = Conv(features.COUNT, 48, gain=0.5)
        self.vectors = Conv(48, VECTOR_SIZE - 1)
        self.heads = Conv(48, len(CLASSES) + CONTEXT_SIZE)

    def forward(
        self, planes: Tensor, partials: Tensor, combs: Tensor, registers: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The vectors, whose last entry is one; the classes' probabilities; and whatever else the
        weigher has learned to ask for."""
        fine = self.first(planes).relu()
        fine = fine + self.fine(fine).relu()
        fine = self.notes(self.partials(fine, partials), combs)
        fine = fine + double(self._surroundings(halve(fine))) + self.frame(fine, registers)
        fine = self.last_partials(self.up_fine(fine).relu(), partials)
        fine = (self.last(fine) + self.skip(planes)).relu()

        vectors = self.vectors(fine).float()
        logits, context = self.heads(fine).float().split([len(CLASSES), CONTEXT_SIZE], 1)
        odds = (logits - logits.amax(1, keepdim=True)).exp()  # onnxruntime's softmax is slow here
        classes = odds / odds.sum(1, keepdim=True)
        return torch.cat([vectors, torch.ones_like(vectors[:, :1])], 1), classes, context

    def _surroundings(self, halved: Tensor) -> Tensor:
        """The layers at half the resolution and below."""
        half = self.down_half(halved).relu()
        quarter = self.down_quarter(halve(half)).relu()
        eighth = self.down_eighth(halve(quarter)).relu()
        for frames, bands in zip(self.over_frames, self.over_bands, strict=True):
            eighth = bands(frames(eighth))
        eighth = eighth + self.coarse(eighth).relu()

        quarter = quarter + double(self.to_quarter(eighth))
        quarter = quarter + self.up_quarter(quarter).relu()
        quarter = quarter + self.more_quarter(quarter).relu()
        half = half + double(self.to_half(quarter))
        half = half + self.up_half(half).relu()
        return self.to_fine(half)

"""A small U-Net from the cues of `unweave.removal.cues` to the unwanted sound's share."""

import torch
from torch import Tensor, nn

from scripts.training.models.layers import SQUARE, Attention, Conv, double, halve, mean


class Masker(nn.Module):
    OUTPUTS = ("share",)

    def __init__(self, cues: int) -> None:
        super().__init__()
        self.first = Conv(cues, 32)
        self.narrow = Conv(32, 16)
        self.fine = Conv(16, 16, SQUARE)
        self.down_half = Conv(48, 32, SQUARE)
        self.down_quarter = Conv(32, 48, SQUARE)
        self.down_eighth = Conv(48, 64, SQUARE)
        self.over_frames = Attention(64, over_bands=False)
        self.over_bands = Attention(64, over_bands=True)
        self.coarse = Conv(64, 64, SQUARE)
        self.to_quarter = Conv(64, 48)
        self.up_quarter = Conv(48, 48, SQUARE)
        self.to_half = Conv(48, 32)
        self.up_half = Conv(32, 32, SQUARE)
        self.to_fine = Conv(32, 16)
        self.whole_band = Conv(16, 16, (3, 1))
        self.whole_frame = Conv(16, 16, (1, 3))
        self.up_fine = Conv(16, 16, SQUARE)
        self.last = Conv(48, 16)
        self.share = Conv(16, 1, gain=0.3)

    def forward(self, cues: Tensor) -> Tensor:
        """``(batch, bands, frames)``. Both sizes are multiples of the grain."""
        first = self.first(cues).relu()
        fine = self.narrow(first)
        fine = fine + self.fine(fine).relu()
        half = self.down_half(torch.cat([halve(first), halve(fine)], 1)).relu()
        quarter = self.down_quarter(halve(half)).relu()
        eighth = self.down_eighth(halve(quarter)).relu()
        eighth = self.over_bands(self.over_frames(eighth))
        eighth = eighth + self.coarse(eighth).relu()

        quarter = quarter + double(self.to_quarter(eighth))
        quarter = quarter + self.up_quarter(quarter).relu()
        half = half + double(self.to_half(quarter))
        half = half + self.up_half(half).relu()
        fine = (fine + double(self.to_fine(half))).relu()
        fine = fine + self.whole_band(mean(fine, 3)) + self.whole_frame(mean(fine, 2))
        fine = self.last(torch.cat([self.up_fine(fine).relu(), first], 1)).relu()
        return self.share(fine)[:, 0].float().sigmoid()

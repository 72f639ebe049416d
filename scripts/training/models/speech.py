"""The network for speech: convolutions over neighbouring bands, around an LSTM over all of them.

Its tensors are ``(batch, channels, steps, bands)``. A step is two frames.
"""

import torch
from torch import Tensor, nn

from scripts.training.models.layers import Conv
from unweave.networks.speech_cues import BANDS, CUES

_FINE, _COARSE, _WHOLE = 48, 96, 256
"""The channels for 4 bands, for 16, and for all."""


class Speech(nn.Module):
    OUTPUTS = ("shares",)

    def __init__(self) -> None:
        super().__init__()
        self.first = Conv(8 * CUES, _FINE, (1, 3))
        self.places = nn.Parameter(0.1 * torch.randn(_FINE, 1, BANDS // 4))
        self.down_coarse = Conv(4 * _FINE, _COARSE)
        self.coarse = Conv(_COARSE, _COARSE, (3, 1))
        self.down_whole = Conv(_COARSE * BANDS // 16, _WHOLE)
        self.over_time = nn.ModuleList(Recurrent(_WHOLE) for _ in range(2))
        self.to_coarse = Conv(_WHOLE, _COARSE * BANDS // 16, gain=0.5)
        self.up_coarse = Conv(_COARSE, _COARSE, (3, 1))
        self.to_fine = Conv(_COARSE, 4 * _FINE, gain=0.5)
        self.up_fine = Conv(_FINE, _FINE, (1, 3))
        self.last = Conv(_FINE, 16, (3, 1), gain=0.3)

    def forward(self, frames: Tensor) -> Tensor:
        """``(batch, 2, frames, bands)`` logits for an even number of frames of `speech_cues`: of
        the speech's share of the sound, and of the reverberation's share of the speech."""
        batch = frames.shape[0]
        steps = frames.reshape(batch, -1, 2, BANDS // 4, 4 * CUES).transpose(2, 3).flatten(3)
        fine = (self.first(steps.permute(0, 3, 1, 2)) + self.places.to(frames.dtype)).relu()
        coarse = self.down_coarse(_regrouped(fine, BANDS // 16)).relu()
        coarse = coarse + self.coarse(coarse).relu()
        whole = self.down_whole(_regrouped(coarse, 1))
        for layer in self.over_time:
            whole = layer(whole)
        coarse = (coarse + _regrouped(self.to_coarse(whole), BANDS // 16)).relu()
        coarse = coarse + self.up_coarse(coarse).relu()
        fine = (fine + _regrouped(self.to_fine(coarse), BANDS // 4)).relu()
        logits = self.last(fine + self.up_fine(fine).relu()).float()
        by_frame = logits.reshape(batch, 2, 2, 4, -1, BANDS // 4).permute(0, 1, 4, 2, 5, 3)
        return by_frame.reshape(batch, 2, -1, BANDS)


class Recurrent(nn.Module):
    """A residual LSTM in both directions of time, on one band."""

    def __init__(self, width: int) -> None:
        super().__init__()
        lstm = nn.LSTM(width, width // 2, bidirectional=True)
        self.weights = nn.ParameterList(lstm.parameters())
        self.out = Conv(width, width)

    def forward(self, x: Tensor) -> Tensor:
        scale = (x.float().square().mean(1, keepdim=True) + 1e-3).rsqrt().to(x.dtype)
        steps = (x * scale)[..., 0].permute(2, 0, 1)
        steps = steps.float() if steps.is_cuda else steps  # an LSTM is slow in bfloat16 there
        state = steps.new_zeros(2, steps.shape[1], self.out.bias.shape[0] // 2)
        weights = [each.to(steps.dtype) for each in self.weights]
        options = (True, 1, 0, self.training, True, False)
        mixed, *_ = torch.lstm(steps, (state, state), weights, *options)
        return x + self.out(mixed.to(x.dtype).permute(1, 2, 0)[..., None])


def _regrouped(x: Tensor, bands: int) -> Tensor:
    """The same numbers in so many bands: neighbours are joined, or channels dealt out to them."""
    return x.permute(0, 2, 3, 1).reshape(x.shape[0], x.shape[2], bands, -1).permute(0, 3, 1, 2)

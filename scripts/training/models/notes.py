"""The network that finds notes. Its tensors are ``(batch, channels, keys, frames)``."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.training.models.layers import Conv, mix_bands
from unweave.networks.note_cues import BINS, CLASSES, KEYS, STEPS, TIMBRE_SIZE

_WIDTH = 48
_RATIOS = (np.r_[1 / 3, 1 / 2, 2 / 3, 3 / 2, 5 / 2, 1:11, 12], np.r_[1:7])
"""The multiples of its fundamental at which each key reads the long window, and the short one."""
_AROUND = range(-2, 3)
"""The bins that it reads around each."""
_REACHES = ((1, 1), (12, 2), (19, 1), (24, 4), (12, 8), (7, 1))
"""How many keys and frames each block looks to either side. Notes at these intervals share
partials."""
_LEAK = 0.1


class NoteFinder(nn.Module):
    OUTPUTS = ("pitches", "traits")

    def __init__(self) -> None:
        super().__init__()
        self._taps = _taps()
        self.first = Conv(len(self._taps) // KEYS, 64)
        self.places = nn.Parameter(0.1 * torch.randn(64, KEYS, 1))
        self.second = Conv(64, _WIDTH)
        self.blocks = nn.ModuleList(Block(*reach) for reach in _REACHES)
        self.chord = Conv(_WIDTH, _WIDTH, (1, 5), gain=0.3)
        self.last = Conv(_WIDTH, _WIDTH)
        self.out = Conv(_WIDTH, STEPS + 1 + len(CLASSES) + TIMBRE_SIZE, gain=0.3)

    def forward(self, levels: Tensor) -> tuple[Tensor, Tensor]:
        """From a batch of `note_cues`: for each key, the logits of a pitch in each of its bins and
        of an onset; and the logits of the classes, followed by a timbre."""
        rows = functional.pad(levels.flatten(1, 2), (0, 0, 0, 1), value=-1.5)
        read = rows.index_select(1, torch.as_tensor(self._taps, device=levels.device))
        first = self.first(read.reshape(levels.shape[0], -1, KEYS, levels.shape[3]))
        x = self.second(_active(first + self.places.to(first.dtype)))
        for number, block in enumerate(self.blocks):
            x = block(x)
            if number == 2:
                x = x + self.chord(mix_bands(x.new_full((1, KEYS), 4 / KEYS), x.relu()))
        out = self.out(_active(self.last(x))).float()
        return out[:, : STEPS + 1] - 4, out[:, STEPS + 1 :]


class Block(nn.Module):
    """A residual convolution over keys, and then over frames."""

    def __init__(self, keys: int, frames: int) -> None:
        super().__init__()
        self.over_keys = Conv(_WIDTH, _WIDTH, (3, 1), spacing=(keys, 1))
        self.over_frames = Conv(_WIDTH, _WIDTH, (1, 3), gain=0.4, spacing=(1, frames))

    def forward(self, x: Tensor) -> Tensor:
        return x + self.over_frames(_active(self.over_keys(x)))


def _active(x: Tensor) -> Tensor:
    """A leaky ReLU, which cannot close for good."""
    return functional.leaky_relu(x, _LEAK)


def _taps() -> np.ndarray:
    """``(taps * KEYS,)`` rows of both planes end to end. The one after the last is silent."""
    taps = []
    for plane, ratios in enumerate(_RATIOS):
        offsets = np.add.outer(np.rint(12 * STEPS * np.log2(ratios)).astype(int), _AROUND)
        bins = np.add.outer(offsets.ravel(), STEPS * np.arange(KEYS) + STEPS // 2)
        taps.append(np.where((bins >= 0) & (bins < BINS), plane * BINS + bins, 2 * BINS))
    return np.concatenate(taps).ravel()

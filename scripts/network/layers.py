"""The network's building blocks. Tensors are ``(batch, bands, frames, channels)``.

A block computes in the precision of its input: bfloat16 in training, and float32 in the product.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from unweave.guidance.network.grid import HARMONIC_RATIOS, PARTIAL_GROUPS, REGISTERS

SQUARE = (3, 3)
_HEAD_WIDTH = 32


class Conv(nn.Module):
    """A convolution over bands and frames. Its weights are a matrix, as Muon wants them."""

    def __init__(
        self, inputs: int, outputs: int, size: tuple[int, int] = (1, 1), *, gain: float = 1.0
    ) -> None:
        super().__init__()
        count = size[0] * size[1] * inputs
        self.weight = nn.Parameter(gain * torch.randn(outputs, count) / count**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))
        self._shape = (outputs, *size, inputs)
        self.padding = (size[0] // 2, size[1] // 2)

    def window(self) -> Tensor:
        """The weights as ``(outputs, bands, frames, inputs)``."""
        return self.weight.reshape(self._shape)

    def taps(self, dtype: torch.dtype) -> Tensor:
        """The weights as ``(outputs, inputs, bands, frames)``."""
        return self.window().to(dtype).permute(0, 3, 1, 2)

    def forward(self, x: Tensor) -> Tensor:
        taps = self.taps(x.dtype)
        bias = self.bias.to(x.dtype)
        y = functional.conv2d(_channels_first(x), taps, bias, padding=self.padding)
        return _channels_last(y)

    def of_planes(self, planes: Tensor) -> Tensor:
        """The same for a size of one by one, from ``(batch, channels, bands, frames)``."""
        batch, _, bands, frames = planes.shape
        weight = self.weight.to(planes.dtype).t().expand(batch, -1, -1)
        points = torch.baddbmm(
            self.bias.to(planes.dtype), planes.flatten(2).transpose(1, 2), weight
        )
        return points.reshape(batch, bands, frames, -1)


def halve(x: Tensor) -> Tensor:
    return _channels_last(functional.avg_pool2d(_channels_first(x), 2))


def double(x: Tensor) -> Tensor:
    return _channels_last(functional.interpolate(_channels_first(x), scale_factor=2))


def mean(x: Tensor, axis: int) -> Tensor:
    """It keeps the axis. PyTorch is slow to average bfloat16 over an outer one."""
    return x.float().mean(axis, keepdim=True).to(x.dtype)


def _channels_first(x: Tensor) -> Tensor:
    return x.contiguous().permute(0, 3, 1, 2)


def _channels_last(x: Tensor) -> Tensor:
    return x.permute(0, 2, 3, 1).contiguous()


class Partials(nn.Module):
    """Lets each point see a few channels of the points that are in tune with it."""

    def __init__(self, width: int, picked: int) -> None:
        super().__init__()
        self.pick = Conv(width, picked)
        self.out = Conv(picked * len(HARMONIC_RATIOS), width)

    def forward(self, x: Tensor, partials: Tensor) -> Tensor:
        _, bands, frames, _ = x.shape
        picked = self.pick(x).reshape(bands, -1).float()
        rows = picked.index_select(0, partials.flatten()).to(x.dtype)
        in_tune = rows.reshape(len(HARMONIC_RATIOS), 1, bands, frames, -1).unbind()
        return x + self.out(torch.cat(in_tune, -1)).relu()


class Notes(nn.Module):
    """Gathers each pitch's partials, lets the pitches compete, and hands the result back to them.

    So all partials of a note come to agree on whose it is.
    """

    def __init__(self, width: int, picked: int) -> None:
        super().__init__()
        gathered = picked * len(PARTIAL_GROUPS)
        self.pick = Conv(width, picked)
        self.near = Conv(gathered, 16, SQUARE)
        self.rivals = Conv(16, 16, (1, 3))
        self.line = Conv(16, gathered, SQUARE)
        self.out = Conv(picked, width, gain=0.1)
        self._picked = picked

    def forward(self, x: Tensor, combs: Tensor) -> Tensor:
        batch, bands, frames, _ = x.shape
        groups = len(PARTIAL_GROUPS)
        combs = combs.reshape(1, -1, bands).expand(batch, -1, -1)
        gathered = combs.bmm(self.pick(x).flatten(2))
        gathered = gathered.reshape(batch, groups, -1, frames, self._picked)
        notes = self.near(torch.cat(gathered.unbind(1), -1)).relu()
        notes = self.line((notes + self.rivals(4 * mean(notes, 1))).relu()).relu()
        by_group = torch.cat(notes.split(self._picked, -1), 1).flatten(2)
        spread = combs.transpose(1, 2).bmm(by_group)
        return x + self.out(spread.reshape(batch, bands, frames, self._picked))


class FrameSummary(nn.Module):
    """``(batch, 1, frames, channels)``: what goes on in the whole of each frame, and near it."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.hidden = Conv(inputs * REGISTERS, 48, (1, 3))
        self.out = Conv(48, outputs, (1, 5))

    def forward(self, x: Tensor, registers: Tensor) -> Tensor:
        batch, _, frames, width = x.shape
        means = registers.expand(batch, -1, -1).bmm(x.flatten(2))
        means = means.reshape(batch, REGISTERS, frames, width).transpose(1, 2)
        return self.out(self.hidden(means.reshape(batch, 1, frames, REGISTERS * width)).relu())


class Attention(nn.Module):
    """Self-attention along the frames of each band, or along the bands of each frame."""

    def __init__(self, width: int, *, over_bands: bool) -> None:
        super().__init__()
        self.project = Conv(width, 3 * width)
        self.out = Conv(width, width, gain=0)
        self._over_bands = over_bands
        self._heads = width // _HEAD_WIDTH

    def forward(self, x: Tensor) -> Tensor:
        scale = (x.float().square().mean(-1, keepdim=True) + 1e-3).rsqrt().to(x.dtype)
        projected = self.project(x * scale).squeeze(0)
        rows = projected.transpose(0, 1) if self._over_bands else projected
        count, length, _ = rows.shape
        split = rows.reshape(count, length, 3, self._heads, _HEAD_WIDTH).permute(2, 0, 3, 1, 4)
        query, key, value = split.float().contiguous().unbind()
        weights = (query @ key.transpose(2, 3) / _HEAD_WIDTH**0.5).softmax(-1)
        mixed = (weights @ value).transpose(1, 2).flatten(2).to(x.dtype)
        mixed = mixed.transpose(0, 1) if self._over_bands else mixed
        return x + self.out(mixed[None])

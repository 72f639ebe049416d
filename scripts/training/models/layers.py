"""The networks' building blocks. Tensors are ``(batch, channels, bands, frames)``."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from unweave.networks.grid import HARMONIC_RATIOS, PARTIAL_GROUPS, REGISTERS

SQUARE = (3, 3)
_HEAD_WIDTH = 32


class Conv(nn.Module):
    """A convolution over bands and frames. Its weights are a matrix, as Muon wants them, and are
    cast to the input's precision, so that they can be stored in 16 bits."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        size: tuple[int, int] = (1, 1),
        *,
        gain: float = 1.0,
        spacing: tuple[int, int] = (1, 1),
    ) -> None:
        super().__init__()
        count = size[0] * size[1] * inputs
        self.weight = nn.Parameter(gain * torch.randn(outputs, count) / count**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))
        self._shape = (outputs, *size, inputs)
        self._padding = (size[0] // 2 * spacing[0], size[1] // 2 * spacing[1])
        self._spacing = spacing

    def forward(self, x: Tensor) -> Tensor:
        taps = self.weight.to(x.dtype).reshape(self._shape).permute(0, 3, 1, 2)
        bias = self.bias.to(x.dtype)
        return functional.conv2d(_laid_out(x), taps, bias, 1, self._padding, self._spacing)


def halve(x: Tensor) -> Tensor:
    return functional.avg_pool2d(x, 2)


def double(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2)


def mean(x: Tensor, axis: int) -> Tensor:
    """The mean over an axis, which is kept. PyTorch is slow to average bfloat16."""
    return x.float().mean(axis, keepdim=True).to(x.dtype)


def mix_bands(matrix: Tensor, x: Tensor) -> Tensor:
    """The product of a ``(rows, bands)`` matrix with each channel, in the layout of `_laid_out`."""
    matrix = matrix.to(x.dtype)
    if torch.onnx.is_in_onnx_export():
        return matrix @ x
    product = matrix.expand(len(x), -1, -1).bmm(x.permute(0, 2, 3, 1).flatten(2))
    return product.unflatten(2, (-1, x.shape[1])).permute(0, 3, 1, 2)


def mix_batch(matrix: Tensor, x: Tensor) -> Tensor:
    """The product of a ``(rows, batch)`` matrix with a batch, in the layout of `_laid_out`."""
    if torch.onnx.is_in_onnx_export():
        return (matrix @ x.flatten(1)).reshape(-1, *x.shape[1:])
    return torch.tensordot(matrix.to(x.dtype), x.permute(0, 2, 3, 1), 1).permute(0, 3, 1, 2)


def _laid_out(x: Tensor) -> Tensor:
    """The tensor with its channels last in memory. PyTorch is slow where layouts mix, whereas
    onnxruntime chooses its own."""
    return x if torch.onnx.is_in_onnx_export() else x.contiguous(memory_format=torch.channels_last)


class Partials(nn.Module):
    """Lets each point see a few channels of the points that are in tune with it."""

    def __init__(self, width: int, picked: int) -> None:
        super().__init__()
        self.pick = Conv(width, picked)
        self.out = Conv(picked * len(HARMONIC_RATIOS), width)

    def forward(self, x: Tensor, partials: Tensor) -> Tensor:
        picked = self.pick(x).float().contiguous()
        in_tune = [picked.index_select(2, partials[n]) for n in range(len(HARMONIC_RATIOS))]
        return x + self.out(torch.cat(in_tune, 1).to(x.dtype)).relu()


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
        gathering = combs.flatten(0, 1)
        gathered = mix_bands(gathering, self.pick(x))
        notes = self.near(torch.cat(gathered.chunk(len(PARTIAL_GROUPS), 2), 1)).relu()
        notes = self.line((notes + self.rivals(4 * mean(notes, 2))).relu()).relu()
        by_group = torch.cat(notes.split(self._picked, 1), 2)
        return x + self.out(mix_bands(gathering.T, by_group))


class MarkAttention(nn.Module):
    """Attention from every point to the marked cells, by the likeness of their vectors. Each head
    may also attend to nothing, so that a point that is like no mark is told so."""

    HEADS = 2

    def __init__(self, size: int) -> None:
        super().__init__()
        self.project = Conv(size, self.HEADS * 16)
        self.log_sharpness = nn.Parameter(torch.tensor([2.0, 2.7]))
        self.threshold = nn.Parameter(torch.tensor([0.9, 0.9]))

    def forward(self, vectors: Tensor, cells: Tensor, statements: Tensor) -> Tensor:
        """``(batch * sources, HEADS * statements, bands, frames)``: what like cells say."""
        batch, sources, count, _ = statements.shape
        queries = self._directions(vectors).transpose(2, 3)
        sharpness = self.log_sharpness.float().exp()[:, None, None]
        keys = self._directions(cells.transpose(1, 2)[..., None].to(vectors.dtype))
        keys = (keys * sharpness).to(vectors.dtype)
        # The last entry of a vector is one, and that of no cell is zero.
        is_cell = cells[:, None, :, -1:]
        scale = is_cell * (-sharpness * self.threshold.float()[:, None, None]).exp()
        values = statements.transpose(1, 2).reshape(batch, 1, count, -1)
        values = (scale * torch.cat([values, is_cell], 3)).to(vectors.dtype)
        sums = (queries @ keys).exp() @ values
        said = (sums[..., :-1] / (sums[..., -1:] + 1)).unflatten(3, (sources, -1))
        planes = said.permute(0, 3, 2, 1, 4).reshape(batch * sources, *vectors.shape[2:], -1)
        return planes.permute(0, 3, 1, 2)

    def _directions(self, vectors: Tensor) -> Tensor:
        """``(batch, HEADS, 16, points)``, of unit length."""
        projected = self.project(vectors).flatten(2).unflatten(1, (self.HEADS, -1))
        return projected * (projected.square().sum(2, keepdim=True) + 1e-4).rsqrt()


class FrameSummary(nn.Module):
    """``(batch, channels, 1, frames)``: what goes on in the whole of each frame, and near it."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.hidden = Conv(inputs * REGISTERS, 48, (1, 3))
        self.out = Conv(48, outputs, (1, 5))

    def forward(self, x: Tensor, registers: Tensor) -> Tensor:
        means = mix_bands(registers, x).transpose(1, 2).flatten(1, 2)
        return self.out(self.hidden(means[:, :, None]).relu())


class Attention(nn.Module):
    """Self-attention along the frames of each band, or along the bands of each frame."""

    def __init__(self, width: int, *, over_bands: bool) -> None:
        super().__init__()
        self.project = Conv(width, 3 * width)
        self.out = Conv(width, width, gain=0)
        self._order = (0, 3, 2, 1) if over_bands else (0, 2, 3, 1)
        self._back = (0, 3, 2, 1) if over_bands else (0, 3, 1, 2)

    def forward(self, x: Tensor) -> Tensor:
        scale = (x.float().square().mean(1, keepdim=True) + 1e-3).rsqrt().to(x.dtype)
        projected = self.project(x * scale).permute(self._order)
        batch, rows, length, _ = projected.shape
        split = projected.reshape(batch * rows, length, 3, -1, _HEAD_WIDTH).permute(2, 0, 3, 1, 4)
        mixed = functional.scaled_dot_product_attention(*split.float().contiguous()).to(x.dtype)
        mixed = mixed.transpose(1, 2).reshape(batch, rows, length, -1)
        return x + self.out(mixed.permute(self._back))

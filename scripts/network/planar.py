"""The U-Net's coarse layers as they ship: the same function of the same weights, in fewer passes.

Here the channels come first, as onnxruntime's convolutions have them. Training is quicker with the
channels last.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.network.layers import Conv
from scripts.network.model import Unet

LAYERS = (
    *("down_half", "down_quarter", "down_eighth", "coarse", "over_frames", "over_bands"),
    *("to_quarter", "up_quarter", "to_half", "up_half", "to_fine"),
)


class PlanarSurroundings(nn.ModuleDict):
    """`Unet.surroundings` of ``(bands, channels, frames)`` in float32. It shares the `LAYERS`."""

    def __init__(self, unet: Unet) -> None:
        super().__init__({name: getattr(unet, name) for name in LAYERS})

    def forward(self, halved: Tensor) -> Tensor:
        layers: dict[str, Any] = dict(self.items())
        half = _apply(layers["down_half"], halved.transpose(0, 1)[None]).relu()
        quarter = _apply(layers["down_quarter"], _halve(half)).relu()
        eighth = _apply(layers["down_eighth"], _halve(quarter)).relu()
        rounds = zip(layers["coarse"], layers["over_frames"], layers["over_bands"], strict=True)
        for conv, frames, bands in rounds:
            eighth = bands(frames(eighth.permute(0, 2, 3, 1))).permute(0, 3, 1, 2)
            eighth = eighth + _apply(conv, eighth).relu()
        quarter = quarter + _double(_apply(layers["to_quarter"], eighth))
        quarter = quarter + _apply(layers["up_quarter"], quarter).relu()
        half = half + _double(_apply(layers["to_half"], quarter))
        half = half + _apply(layers["up_half"], half).relu()
        return _apply(layers["to_fine"], half).squeeze(0).transpose(0, 1)


def _apply(conv: Conv, x: Tensor) -> Tensor:
    return functional.conv2d(x, conv.taps(torch.float32), conv.bias.float(), padding=conv.padding)


def _halve(x: Tensor) -> Tensor:
    return functional.avg_pool2d(x, 2)


def _double(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2)

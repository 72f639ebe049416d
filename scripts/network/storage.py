"""Networks as the files that ship, with their weights in float16."""

import copy
import os
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn

from scripts.network.layers import Conv
from scripts.network.model import Network, Unet, Weigher
from scripts.network.planar import PlanarUnet
from unweave.guidance.network import features, inputs, regression
from unweave.guidance.network.grid import Grid, grid_of
from unweave.guidance.network.weigher import Weigher as ShippedWeigher
from unweave.guidance.network.weighing import Cues, weigh
from unweave.runtime.safe_files import replacing

_POINTS = {0: "bands", 1: "frames"}
_AXES = {
    "features": _POINTS,
    "cues": _POINTS,
    "share": _POINTS,
    "vectors": _POINTS,
    "classes": _POINTS,
    "context": _POINTS,
    "partials": {1: "bands"},
    "combs": {2: "bands"},
    "registers": {1: "bands"},
}
"""Those of each input and output that may have any size."""
_TRIAL_FRAMES = 16
_assert_close = partial(torch.testing.assert_close, atol=1e-4, rtol=1e-4)


def save(network: Network, folder: Path) -> None:
    """Each part's form that ships is first compared with the trained one, on random values."""
    grid = grid_of(features.feature_bands(16000))
    _save_unet(network.unet, grid, folder / "unet.onnx")
    _save_weigher(network.weigher, grid, folder / "weigher.npz")


def _save_unet(unet: Unet, grid: Grid, path: Path) -> None:
    planar = PlanarUnet()
    planar.load_state_dict(unet.state_dict())
    constants = {name: torch.from_numpy(array) for name, array in grid.network_inputs().items()}
    planes = torch.rand(grid.registers.shape[1], _TRIAL_FRAMES, features.COUNT)
    arguments = {"features": planes, **constants}
    _assert_close(planar(*arguments.values()), unet(*arguments.values()))
    export(planar, arguments, ["vectors", "classes", "context"], path)


def _save_weigher(weigher: Weigher, grid: Grid, path: Path) -> None:
    weights = {}
    for name, layer in weigher.named_modules():
        if isinstance(layer, Conv):
            weights[f"{name}.weight"] = layer.window().detach().numpy()
            weights[f"{name}.bias"] = layer.bias.detach().numpy()
    points = (grid.registers.shape[1], _TRIAL_FRAMES)
    sources = 3
    cues = (
        torch.rand(sources, len(inputs.PLANES), *points),
        torch.rand((2 * sources + 1) * regression.SCORES, *points),
        torch.rand(sources, *points),
        torch.rand(*points, weigher.context.weight.shape[1]),
    )
    shares = weigh(Cues(*(cue.numpy() for cue in cues)), grid, ShippedWeigher(weights))
    trained = weigher(*cues, torch.from_numpy(grid.combs), torch.from_numpy(grid.registers))
    _assert_close(torch.from_numpy(shares), trained)
    halves: dict[str, Any] = {key: array.astype(np.float16) for key, array in weights.items()}
    with replacing(path) as unfinished, unfinished.open("wb") as file:
        np.savez(file, **halves)


def load(folder: Path) -> Network:
    network = Network()
    load_weights(network.unet, folder / "unet.onnx")
    with np.load(folder / "weigher.npz") as stored:
        tensors = {key: torch.from_numpy(array).float() for key, array in stored.items()}
    network.weigher.load_state_dict(
        {key: tensor.flatten(1) if tensor.ndim > 1 else tensor for key, tensor in tensors.items()}
    )
    return network


def load_weights(part: nn.Module, path: Path) -> None:
    stored = onnx.load(path).graph.initializer
    arrays = {each.name: numpy_helper.to_array(each).astype(np.float32) for each in stored}
    part.load_state_dict({key: torch.from_numpy(array) for key, array in arrays.items()})


def export(part: nn.Module, arguments: dict[str, Tensor], outputs: list[str], path: Path) -> None:
    """Under another name until the file is whole. Nothing is folded, so that `load` finds every
    weight by its name."""
    unfinished = path.with_suffix(".part")
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            copy.deepcopy(part).half(),
            tuple(arguments.values()),
            unfinished,
            input_names=list(arguments),
            output_names=outputs,
            dynamic_axes={name: _AXES[name] for name in [*arguments, *outputs]},
            do_constant_folding=False,
            opset_version=17,
            dynamo=False,
        )
    os.replace(unfinished, path)

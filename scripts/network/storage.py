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

from scripts.network import planar
from scripts.network.layers import Conv
from scripts.network.model import Network, Unet, Weigher
from scripts.network.planar import PlanarSurroundings
from unweave.arrays import Array
from unweave.guidance.network import features, inputs, regression
from unweave.guidance.network.grid import Grid, grid_of
from unweave.guidance.network.trained import Trained
from unweave.guidance.network.unet import described_by
from unweave.guidance.network.weighing import Cues, weigh
from unweave.runtime.part_files import replacing

_POINTS = {0: "bands", 1: "frames"}
_BY_BAND = {0: "bands", 2: "frames"}
_AXES = {"cues": _POINTS, "share": _POINTS, "halved": _BY_BAND, "around": _BY_BAND}
"""Those of each input and output that may have any size."""
_TRIAL_FRAMES = 16
_assert_close = partial(torch.testing.assert_close, atol=1e-4, rtol=1e-4)


def save(network: Network, folder: Path) -> None:
    """Each part's form that ships is first compared with the trained one, on random values."""
    grid = grid_of(features.feature_bands(16000))
    _check_unet(network.unet, grid)
    _check_weigher(network.weigher, grid)
    halved = torch.zeros(8, len(network.unet.fine.bias), 8)
    export(PlanarSurroundings(network.unet), {"halved": halved}, ["around"], folder / "unet.onnx")
    for name, part in network.named_children():
        halves: dict[str, Any] = {key: w.astype(np.float16) for key, w in _weights(part).items()}
        with replacing(folder / f"{name}.npz") as unfinished, unfinished.open("wb") as file:
            np.savez(file, **halves)


def _weights(part: nn.Module) -> dict[str, Array]:
    """Those that kernels run."""
    weights = {}
    for name, layer in part.named_modules():
        if isinstance(layer, Conv) and name.partition(".")[0] not in planar.LAYERS:
            weights[f"{name}.weight"] = layer.window().detach().numpy()
            weights[f"{name}.bias"] = layer.bias.detach().numpy()
    return weights


def _check_unet(unet: Unet, grid: Grid) -> None:
    def surroundings(halved: Array) -> Array:
        around = PlanarSurroundings(unet)(torch.from_numpy(halved))
        return np.ascontiguousarray(around.detach().numpy())

    planes = torch.rand(grid.registers.shape[1], features.COUNT, _TRIAL_FRAMES)
    outputs = described_by(Trained(_weights(unet)), surroundings, planes.numpy(), grid)
    trained = unet(planes.transpose(1, 2), *map(torch.from_numpy, grid.network_inputs().values()))
    _assert_close([torch.from_numpy(output).transpose(1, 2) for output in outputs], list(trained))


def _check_weigher(weigher: Weigher, grid: Grid) -> None:
    points = (grid.registers.shape[1], _TRIAL_FRAMES)
    sources = 3
    cues = (
        torch.rand(sources, len(inputs.PLANES), *points),
        torch.rand((2 * sources + 1) * regression.SCORES, *points),
        torch.rand(sources, *points),
        torch.rand(*points, weigher.context.weight.shape[1]),
    )
    shares = weigh(Cues(*(cue.numpy() for cue in cues)), grid, Trained(_weights(weigher)))
    trained = weigher(*cues, torch.from_numpy(grid.combs), torch.from_numpy(grid.registers))
    _assert_close(torch.from_numpy(shares), trained)


def load(folder: Path) -> Network:
    network = Network()
    for name, part in network.named_children():
        with np.load(folder / f"{name}.npz") as stored:
            coarse = _stored_in(folder / "unet.onnx") if name == "unet" else {}
            _load(part, {**stored, **coarse})
    return network


def load_weights(part: nn.Module, path: Path) -> None:
    _load(part, _stored_in(path))


def _stored_in(path: Path) -> dict[str, Array]:
    return {each.name: numpy_helper.to_array(each) for each in onnx.load(path).graph.initializer}


def _load(part: nn.Module, arrays: dict[str, Array]) -> None:
    shapes = {key: tensor.shape for key, tensor in part.state_dict().items()}
    part.load_state_dict({key: torch.tensor(w).reshape(shapes[key]) for key, w in arrays.items()})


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

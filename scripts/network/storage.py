"""Networks as the ONNX files that ship, with their weights in float16."""

import copy
import os
import warnings
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn

from scripts.network.model import Network
from scripts.network.planar import PlanarUnet, PlanarWeigher
from unweave.guidance.network import features, inputs, regression
from unweave.guidance.network.grid import grid_of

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
    "guides": {0: "sources", 2: "bands", 3: "frames"},
    "scores": {0: "scores", 1: "bands", 2: "frames"},
    "by_kind": {0: "sources", 1: "bands", 2: "frames"},
    "shares": {0: "sources", 1: "bands", 2: "frames"},
}
"""Those of each input and output that may have any size."""


def save(network: Network, folder: Path) -> None:
    grid = grid_of(features.feature_bands(16000))
    constants = {name: torch.from_numpy(array) for name, array in grid.network_inputs().items()}
    points = (grid.registers.shape[1], 16)
    sources = 3
    arguments = {"features": torch.zeros(*points, features.COUNT), **constants}
    unet = _checked(PlanarUnet(), network.unet, arguments, ["features"])
    export(unet, arguments, ["vectors", "classes", "context"], folder / "unet.onnx")
    arguments = {
        "guides": torch.zeros(sources, len(inputs.PLANES), *points),
        "scores": torch.zeros((2 * sources + 1) * regression.SCORES, *points),
        "by_kind": torch.zeros(sources, *points),
        "context": network.unet(*arguments.values())[2].detach(),
        "combs": constants["combs"],
        "registers": constants["registers"],
    }
    weigher = _checked(PlanarWeigher(), network.weigher, arguments, ["guides", "scores", "by_kind"])
    export(weigher, arguments, ["shares"], folder / "weigher.onnx")


def _checked(
    planar: nn.Module, trained: nn.Module, arguments: dict[str, Tensor], varied: list[str]
) -> nn.Module:
    """The form that ships, with the trained weights. The two are compared on random values for the
    ``varied`` arguments."""
    planar.load_state_dict(trained.state_dict())
    trial = (arguments | {name: torch.rand_like(arguments[name]) for name in varied}).values()
    torch.testing.assert_close(planar(*trial), trained(*trial), atol=1e-4, rtol=1e-4)
    return planar


def load(folder: Path) -> Network:
    network = Network()
    for name, part in network.named_children():
        load_weights(part, folder / f"{name}.onnx")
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

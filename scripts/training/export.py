"""Networks as the files that ship: ONNX with 16-bit weights, each beside its card."""

import copy
import hashlib
import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn

from scripts.training.models.unet import VECTOR_SIZE
from scripts.training.models.weigher import COMMON_SIZE, OWN_SIZE
from unweave.networks import features
from unweave.networks.grid import grid_of
from unweave.networks.marked_cells import STATEMENTS
from unweave.networks.note_cues import BINS
from unweave.networks.speech_cues import BANDS, CUES
from unweave.runtime.inference import onnx_runtime
from unweave.runtime.part_files import replacing

_POINTS = ("bands", "frames")
_AXES: dict[str, tuple[str | None, ...]] = {
    "own": (None, "sources", None, *_POINTS),
    "logits": (None, "sources", *_POINTS),
    "share": (None, *_POINTS),
    "frames": (None, "frames", None, None),
    "shares": (None, None, "frames", None),
    **dict.fromkeys(("levels", "pitches", "traits"), (None, None, None, "frames")),
    "partials": (None, "bands"),
    "combs": (None, None, "bands"),
    "cells": (None, "cells", None),
    "statements": (None, "sources", "cells", None),
    "registers": (None, "bands"),
}
"""The axes of any size. Other inputs and outputs are ``(1, channels, bands, frames)``."""
_TOLERANCE = 1e-3
"""The most error, against an output's largest value, or against one if that is more."""


def export(networks: nn.ModuleDict, folder: Path, facts: Mapping[str, Any]) -> None:
    """Write each network, once it has given PyTorch's outputs, and a card with these ``facts``."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, network in networks.items():
        stored = copy.deepcopy(network).cpu().half()
        path = folder / f"{name}.onnx"
        with replacing(path) as part:
            _write(stored, trial_inputs(name, stored, 16000, frames=16, sources=2), part)
            check_parity(stored, trial_inputs(name, stored, 44100, frames=40, sources=3), part)
        path.with_suffix(".json").write_text(json.dumps(_card(path, facts), indent=2) + "\n")


def load_weights(network: nn.Module, path: Path) -> list[str]:
    """Take from an exported file each weight that still has its name and its shape. Returns the
    names of the others, which stay as they are."""
    stored = {each.name: numpy_helper.to_array(each) for each in onnx.load(path).graph.initializer}
    own = network.state_dict()
    fitting = {
        k: torch.tensor(w) for k, w in stored.items() if k in own and own[k].shape == w.shape
    }
    return list(network.load_state_dict(fitting, strict=False).missing_keys)


def check_parity(network: nn.Module, inputs: Mapping[str, Tensor], path: Path) -> None:
    """Raise `AssertionError` unless onnxruntime makes of the file what PyTorch does."""
    session = onnx_runtime().InferenceSession(path.read_bytes())
    outputs = session.run(None, {name: tensor.numpy() for name, tensor in inputs.items()})
    with torch.no_grad():
        expected = network(**inputs)
    for ours, theirs in zip(outputs, expected if len(outputs) > 1 else [expected], strict=True):
        most = _TOLERANCE * max(float(theirs.abs().max()), 1)
        np.testing.assert_allclose(ours, theirs.numpy(), rtol=0, atol=most)


def trial_inputs(
    name: str, network: Any, rate: int, *, frames: int, sources: int
) -> dict[str, Tensor]:
    """Random inputs in the order of the network's `forward`."""
    grid = {
        k: torch.from_numpy(v)
        for k, v in grid_of(features.feature_bands(rate)).network_inputs().items()
    }
    generator = torch.Generator().manual_seed(0)

    def planes(*channels: int) -> Tensor:
        return torch.rand(1, *channels, grid["registers"].shape[1], frames, generator=generator)

    if name == "unet":
        return {"planes": planes(features.COUNT), **grid}
    if name == "speech":
        return {"frames": torch.rand(1, frames, BANDS, CUES, generator=generator)}
    if name == "notes":
        return {"levels": torch.rand(1, 2, BINS, frames, generator=generator)}
    if name == "weigher":
        return {
            "own": planes(sources, OWN_SIZE),
            "common": planes(COMMON_SIZE),
            "vectors": planes(VECTOR_SIZE),
            "cells": torch.rand(1, frames // 2, VECTOR_SIZE, generator=generator),
            "statements": torch.rand(1, sources, frames // 2, STATEMENTS, generator=generator),
            **{key: grid[key] for key in ("combs", "registers")},
        }
    return {"cues": planes(network.first.weight.shape[1])}


def _write(network: Any, inputs: Mapping[str, Tensor], path: Path) -> None:
    """Nothing is folded, so that `load_weights` finds every weight by its name."""
    axes = {name: _AXES.get(name, (None, None, *_POINTS)) for name in [*inputs, *network.OUTPUTS]}
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network,
            tuple(inputs.values()),
            path,
            input_names=list(inputs),
            output_names=list(network.OUTPUTS),
            dynamic_axes={k: {n: a for n, a in enumerate(names) if a} for k, names in axes.items()},
            do_constant_folding=False,
            opset_version=17,
            dynamo=False,
        )


def _card(path: Path, facts: Mapping[str, Any]) -> dict[str, Any]:
    graph = onnx.load(path).graph

    def shape(value: Any) -> str:
        return " x ".join(str(d.dim_value or d.dim_param) for d in value.type.tensor_type.shape.dim)

    return {
        "inputs": {value.name: shape(value) for value in graph.input},
        "outputs": [value.name for value in graph.output],
        "weights": sum(int(np.prod(each.dims)) for each in graph.initializer),
        **facts,
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
    }

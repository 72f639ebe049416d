"""The U-Net, as `scripts/network/model.py` defines it for training.

Its layers at the full resolution are light and their tensors large, so a band goes through several
at a time, in kernels. onnxruntime runs the heavy ones, at half the resolution and below.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from unweave.arrays import Array, softmax
from unweave.guidance.network import layers, sessions
from unweave.guidance.network.grid import Grid
from unweave.guidance.network.inputs import CLASSES
from unweave.guidance.network.layers import LINEAR, RECTIFIED, Conv
from unweave.guidance.network.trained import Trained, register_means, shipped
from unweave.runtime.kernels import kernel


class Description(NamedTuple):
    """Of each point, as ``(bands, channels, frames)``; see `embedding.Embedding`."""

    vectors: Array
    classes: Array
    context: Array


def describe(planes: Array, grid: Grid) -> Description:
    """From ``(bands, features, frames)``, with the bands and frames filled up to the grain."""
    return described_by(shipped("unet"), _surroundings, planes, grid)


def described_by(
    unet: Trained, surroundings: Callable[[Array], Array], planes: Array, grid: Grid
) -> Description:
    """The same with any weights. ``surroundings`` runs the layers below the full resolution."""
    x = layers.convolve(unet["fine"], unet.apply("first", planes), RECTIFIED, adds_input=True)
    bands, _, frames = x.shape
    work = layers.empty(2, len(unet["last"].bias) + planes.shape[1], frames)
    picked = unet.apply("partials.pick", x, LINEAR)

    def add_in(name: str, values: Array, rows: Array, floor: float, next_pick: str) -> Array:
        out = layers.empty(*picked.shape)
        _add_in(unet[name], values, rows, floor, x, unet[next_pick], work, out)
        return out

    picked = add_in("partials.out", picked, grid.partials, RECTIFIED, "notes.pick")
    own_band = np.arange(bands, dtype=np.int64)[None]
    add_in("notes.out", unet.notes("notes", picked, grid), own_band, LINEAR, "notes.pick")
    summary = unet.frame_summary(register_means(x, grid))
    layers.add_doubled(surroundings(layers.halve(x)), x)
    _rise(summary, unet["up_fine"], x, unet["last_partials.pick"], work, picked)
    picked = add_in("last_partials.out", picked, grid.partials, RECTIFIED, "last_notes.pick")
    spread = unet.notes("last_notes", picked, grid)

    vectors = layers.empty(bands, len(unet["vectors"].bias) + 1, frames)
    vectors[:, -1] = 1
    heads = layers.empty(bands, len(unet["heads"].bias), frames)
    convs = (unet["last_notes.out"], unet["last"], unet["vectors"], unet["heads"])
    _finish(x, spread, planes, *convs, work, vectors, heads)
    logits, context = np.split(heads, [len(CLASSES)], axis=1)
    return Description(vectors, softmax(logits, axis=1), context)


def _surroundings(halved: Array) -> Array:
    [around] = sessions.run("unet", {"halved": halved})
    return around


@kernel
def _add_in(
    conv: Conv,
    values: Array,
    rows: Array,
    floor: float,
    x: Array,
    pick: Conv,
    work: Array,
    picked: Array,
) -> None:
    """Add to each band of ``x`` a layer of those bands of ``values`` that the columns of ``rows``
    name, and ``pick`` from the sum. ``work`` is room for two bands."""
    size = values.shape[1]
    inputs = work[0, : len(rows) * size]
    outputs = work[1, : x.shape[1]]
    for band in range(len(x)):
        for row in range(len(rows)):
            layers.copy(values[rows[row, band]], inputs[row * size :])
        layers.pointwise(conv, inputs, floor, outputs)
        layers.add_scaled(outputs, 1.0, x[band])
        layers.pointwise(pick, x[band], LINEAR, picked[band])


@kernel
def _rise(summary: Array, conv: Conv, x: Array, pick: Conv, work: Array, picked: Array) -> None:
    """Replace ``x`` by a layer of its sum with the ``summary``, and ``pick`` from that."""
    inputs = work[0, : x.shape[1]]
    for band in range(len(x)):
        layers.copy(x[band], inputs)
        layers.add_scaled(summary, 1.0, inputs)
        layers.pointwise(conv, inputs, RECTIFIED, x[band])
        layers.pointwise(pick, x[band], LINEAR, picked[band])


@kernel
def _finish(
    x: Array,
    spread: Array,
    planes: Array,
    from_notes: Conv,
    last: Conv,
    to_vectors: Conv,
    to_heads: Conv,
    work: Array,
    vectors: Array,
    heads: Array,
) -> None:
    """The last entry of the ``vectors`` is left as it is."""
    channels = x.shape[1]
    inputs = work[0, : channels + planes.shape[1]]
    hidden = work[1, : len(last.bias)]
    for band in range(len(x)):
        layers.pointwise(from_notes, spread[band], LINEAR, inputs[:channels])
        layers.add_scaled(x[band], 1.0, inputs[:channels])
        layers.copy(planes[band], inputs[channels:])
        layers.pointwise(last, inputs, RECTIFIED, hidden)
        layers.pointwise(to_vectors, hidden, LINEAR, vectors[band, :-1])
        layers.pointwise(to_heads, hidden, LINEAR, heads[band])

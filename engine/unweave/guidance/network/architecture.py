"""The small network that turns guides into each source's share of every point.

It has three parts, which were trained together, on synthetic mixtures only.

1. `embed` is a U-Net that gives each point an embedding. It knows nothing of the guides.
2. `regression_sums` and `regression_scores` fit a ridge regression from those embeddings to the
   user's marks, which is how a mark carries over to the rest of the recording.
3. `predict_shares` weighs that against kinds, positions and pitches, with the same weights for each
   source.

The code runs on any `Layers`, so that training and the product share one definition. A layer's name
is the key of its weights in `network.npz`, and the number after its input is its width.
Arrays are ``(batch, bands, frames, channels)``, with bands and frames a multiple of `GRAIN`.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from unweave.arrays import Array
from unweave.transforms.bands import Bands

Tensor = Any
"""A NumPy array in the product, and a PyTorch tensor in training."""

GRAIN = 8
"""The U-Net halves both axes three times."""
CLASSES = ("voice", "bass", "drums", "pitched", "noise")
_EMBEDDING_SIZE = 23
_CONTEXT_SIZE = 4
_HARMONIC_RATIOS = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3)
_ZONES = 12
_REGISTERS = 6
_LOWEST_HZ = 55
_HIGHEST_HZ = 7000
"""Zones and registers are evenly spaced in log frequency between these two."""
_SQUARE = (3, 3)
_UNMARKED_WEIGHT = 0.05
"""The weight of an unmarked point, which says that it is typical of no source."""
_RIDGE = 0.01
_ZONE_RIDGE = 0.1
_ZONE_BACKOFF = 0.01
"""A zone's regression has a tenth of the ridge, and leans this much on the whole spectrum's."""
_LEAST_CLASS_SHARE = 0.003


class Layers(Protocol):
    def linear(self, name: str, x: Tensor, width: int, size: tuple[int, int] = (1, 1)) -> Tensor:
        """A convolution over bands and frames, with a bias."""

    def rectified(self, name: str, x: Tensor, width: int, size: tuple[int, int] = (1, 1)) -> Tensor:
        """The same, with what is negative set to zero."""

    def halve(self, x: Tensor) -> Tensor:
        """Average pooling over two bands and two frames."""

    def double(self, x: Tensor) -> Tensor:
        """Each point repeated over two bands and two frames."""

    def join(self, parts: list[Tensor]) -> Tensor:
        """Concatenation along the channels."""

    def softmax(self, x: Tensor, axis: int) -> Tensor: ...

    def log(self, x: Tensor) -> Tensor: ...

    def solve(self, matrices: Tensor, right: Tensor) -> Tensor: ...

    def constant(self, values: Array, like: Tensor = None) -> Tensor:
        """An array as a tensor, in the precision of ``like``."""


@dataclass(frozen=True, eq=False)
class Grid:
    """What depends on the frequencies of the bands."""

    partials: Array
    """``(ratios, bands)``: the band at each simple ratio to each band."""
    zones: Array
    """``(zones, bands)`` overlapping stretches of the spectrum, for the local regressions."""
    registers: Array
    """``(registers, bands)`` wider ones whose rows add up to one, for a summary of each frame."""


@lru_cache(8)
def grid_of(bands: Bands) -> Grid:
    hertz = np.pad(bands.frequencies, (0, -len(bands) % GRAIN), "edge")
    partials = np.searchsorted(bands.edges[1:], np.outer(_HARMONIC_RATIOS, hertz))
    height = np.log(np.maximum(hertz, 1) / _LOWEST_HZ) / np.log(_HIGHEST_HZ / _LOWEST_HZ)

    def triangles(count: int) -> Array:
        place = np.clip(height, 0, 1) * (count - 1)
        return np.maximum(1 - np.abs(place - np.arange(count)[:, None]), 0).astype(np.float32)

    registers = triangles(_REGISTERS)
    return Grid(
        partials=np.minimum(partials, len(hertz) - 1),
        zones=triangles(_ZONES),
        registers=registers / (registers.sum(axis=1, keepdims=True) + 1e-6),
    )


@dataclass(frozen=True, eq=False)
class UnetOutput:
    """What the U-Net makes of the sound alone."""

    vectors: Tensor
    """``(bands, frames, size)`` embeddings, for the regression. The last entry is one."""
    classes: Tensor
    """``(bands, frames, classes)`` probabilities."""
    context: Tensor
    """``(1, bands, frames, channels)``: whatever else `predict_shares` has learned to ask for."""


def embed(layers: Layers, features: Tensor, grid: Grid) -> UnetOutput:
    """From ``(1, bands, frames, features)``."""
    fine = layers.rectified("in", features, 24)
    fine = fine + layers.rectified("fine", fine, 24, _SQUARE)
    fine = _with_partials(layers, "partials", fine, grid, channels=4)
    half = layers.rectified("half", layers.halve(fine), 32, _SQUARE)
    quarter = layers.rectified("quarter", layers.halve(half), 48, _SQUARE)
    eighth = layers.rectified("eighth", layers.halve(quarter), 64, _SQUARE)
    eighth = eighth + layers.rectified("eighth.2", eighth, 64, _SQUARE)

    overview = layers.linear("over time", eighth.mean(2)[:, :, None], 64)
    overview = overview + layers.linear("over bands", eighth.mean(1)[:, None], 64)
    eighth = eighth + layers.rectified("eighth.3", eighth + overview, 64, _SQUARE)

    quarter = quarter + layers.double(layers.linear("to quarter", eighth, 48))
    quarter = quarter + layers.rectified("quarter.2", quarter, 48, _SQUARE)
    half = half + layers.double(layers.linear("to half", quarter, 32))
    half = half + layers.rectified("half.2", half, 32, _SQUARE)
    from_below = layers.double(layers.linear("to fine", half, 24))
    fine = fine + from_below + _frame_summary(layers, "frame", fine, grid)
    fine = layers.rectified("fine.2", fine, 32)
    fine = _with_partials(layers, "partials.2", fine, grid, channels=4)
    fine = layers.rectified("fine.3", layers.join([fine, features]), 48)

    vectors = layers.linear("vectors", fine, _EMBEDDING_SIZE)[0]
    ones = layers.constant(np.ones((*vectors.shape[:2], 1), np.float32))
    heads = layers.linear("classes", fine, len(CLASSES) + _CONTEXT_SIZE)[0]
    return UnetOutput(
        vectors=layers.join([vectors, ones]),
        classes=layers.softmax(heads[..., : len(CLASSES)], -1),
        context=heads[None, ..., len(CLASSES) :],
    )


def regression_sums(vectors: Tensor, loudness: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
    """Each band's Gram matrix and moment for the regression. Those of several tiles can be added.

    ``loudness`` is ``(bands, frames, 1)``. ``targets`` is ``(bands, frames, sources)``, from 1
    where the marks give a point to a source to -1 where they deny it.
    """
    weighted = (vectors * loudness).swapaxes(1, 2)
    importance = abs(targets).mean(-1)[..., None] + _UNMARKED_WEIGHT
    return weighted @ (vectors * importance), weighted @ targets


def regression_scores(
    layers: Layers, unet_output: UnetOutput, gram: Tensor, moment: Tensor, grid: Grid
) -> list[Tensor]:
    """Three ``(bands, frames, sources)`` scores: regressed on all marks, regressed on those near
    in frequency, and the mean mark of the point's own band."""
    bands, size, sources = moment.shape
    zones = layers.constant(grid.zones)
    total = gram[:, -1, -1].sum() + 1e-9
    ridge = layers.constant(_RIDGE * np.eye(size, dtype=np.float32))
    whole_gram = gram.sum(0) / total + ridge
    whole_moment = moment.sum(0) / total
    zone_gram = (zones @ gram.reshape(bands, -1)).reshape(-1, size, size) / total
    zone_moment = (zones @ moment.reshape(bands, -1)).reshape(-1, size, sources) / total
    zone_weights = layers.solve(
        zone_gram + _ZONE_BACKOFF * whole_gram + _ZONE_RIDGE * ridge,
        zone_moment + _ZONE_BACKOFF * whole_moment,
    )
    band_weights = zones.T @ zone_weights.reshape(len(zone_weights), -1)
    band_mean = moment[:, -1:] / (gram[:, -1:, -1:] + 1e-4 * total)
    vectors = unet_output.vectors
    return [
        vectors @ layers.solve(whole_gram, whole_moment),
        vectors @ band_weights.reshape(bands, size, sources),
        vectors[..., -1:] * band_mean,
    ]


def predict_shares(
    layers: Layers,
    unet_output: UnetOutput,
    scores: list[Tensor],
    class_weights: Tensor,
    guides: Tensor,
    grid: Grid,
) -> Tensor:
    """``(sources, bands, frames)`` shares. Here the sources are the batch.

    ``class_weights`` is ``(classes, sources)``: each source's part of each class. ``guides`` is
    what `unweave.guidance.network.inputs.guide_planes` makes.
    """
    by_kind = layers.log(unet_output.classes @ class_weights + _LEAST_CLASS_SHARE)
    cues = layers.join(
        [plane.swapaxes(0, 2).swapaxes(1, 2)[..., None] for plane in (*scores, by_kind / 2)]
    )
    x = layers.rectified("source", layers.join([cues, guides]), 16)
    others = layers.linear("others", layers.join([unet_output.context, x.mean(0)[None]]), 16)
    x = layers.rectified("source.2", x + others, 16)
    near = layers.rectified("around", layers.halve(x), 16, _SQUARE)
    far = layers.rectified("far", layers.halve(layers.halve(near)), 16, _SQUARE)
    near = near + layers.double(layers.double(far))
    x = _with_partials(layers, "source.partials", x + layers.double(near), grid, channels=2)
    x = layers.rectified("source.3", x + _frame_summary(layers, "source.frame", x, grid), 16)
    from_marks = cues[..., 0]
    from_kind = cues[..., 3]
    return layers.softmax(layers.linear("share", x, 1)[..., 0] + from_marks + from_kind, 0)


def _with_partials(layers: Layers, name: str, x: Tensor, grid: Grid, *, channels: int) -> Tensor:
    """Let each point see a few channels of the points that are in tune with it."""
    picked = layers.linear(f"{name}.pick", x, channels)
    in_tune = layers.join([picked[:, rows] for rows in grid.partials])
    return x + layers.rectified(name, in_tune, x.shape[-1])


def _frame_summary(layers: Layers, name: str, x: Tensor, grid: Grid) -> Tensor:
    """``(batch, 1, frames, channels)``: what goes on in the whole of each frame and near it."""
    batch, bands, frames, width = x.shape
    means = layers.constant(grid.registers, x) @ x.reshape(batch, bands, -1)
    means = means.reshape(batch, -1, frames, width)
    registers = layers.join([means[:, index : index + 1] for index in range(means.shape[1])])
    summary = layers.rectified(name, registers, 48, (1, 3))
    return layers.linear(f"{name}.out", summary, width, (1, 5))

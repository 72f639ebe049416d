"""Guides in the form that the network takes, in training as in the product.

The weights were trained on these very numbers, so changing one means training again.
"""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.guidance.network.architecture import CLASSES, GRAIN
from unweave.guidance.network.features import LOUDNESS
from unweave.guidance.pitch.melody import combs_along
from unweave.project.guides import Position
from unweave.spatial.steering import position_covariance
from unweave.transforms.bands import Bands

_CLASS_OF_KIND = {"speech": "voice", "ambience": "noise"}
_PLANES = (
    "marks",
    "others' marks",
    "is marked",
    "silence",
    "nearness to its position",
    "has a position",
    "partials",
    "is pitched",
)


def padded_to_grain(planes: Array, axes: tuple[int, ...]) -> Array:
    """With zeros at the end of these axes, up to a multiple of the network's grain."""
    extra = [(0, -size % GRAIN if axis in axes else 0) for axis, size in enumerate(planes.shape)]
    return np.pad(planes, extra) if np.any(extra) else planes


def class_weights(kinds: Sequence[str]) -> Array:
    """``(classes, sources)``: each source's part of each class.

    A class that no kind names goes to the sources of kind `any`. If there are none, it goes to all,
    and most to noise and pitched instruments.
    """
    classes = [_CLASS_OF_KIND.get(kind, kind) for kind in kinds]
    named = np.array([[each == name for each in classes] for name in CLASSES], float)
    fallback = np.array([each not in CLASSES for each in classes], float)
    if fallback.any():
        named[CLASSES.index("pitched")] += fallback
    else:
        fallback = named[CLASSES.index("noise")] + 0.3 * named[CLASSES.index("pitched")] + 0.05
    weights = np.where(named.any(axis=1, keepdims=True), named, fallback)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def loudness(features: Array) -> Array:
    """``(bands, frames, 1)``: how much a marked point counts. About its magnitude."""
    return (2 * features[..., LOUDNESS]) ** 3


def regression_targets(marks: Array) -> Array:
    """``(bands, frames, sources)`` targets for the regression, from each source's own
    ``(sources, bands, frames)`` marks. One source's "here" denies the others."""
    targets = np.maximum(marks - _others_here(marks), -1)
    return np.ascontiguousarray(np.moveaxis(targets, 0, -1))


def guide_planes(
    directions: Array,
    bands: Bands,
    marks: Array,
    is_marked: Sequence[bool],
    silence: Array,
    positions: Sequence[Position | None],
    pitches: Sequence[Array | None],
) -> Array:
    """``(sources, bands, frames, planes)``.

    ``is_marked`` tells which sources have marks anywhere in the recording. A pitch is in hertz for
    each frame, or for each voice and frame: zero where there is none, and NaN where the
    track does not say.
    """
    result = np.zeros((*marks.shape, len(_PLANES)), np.float32)
    planes = dict(zip(_PLANES, np.moveaxis(result, -1, 0), strict=True))
    planes["marks"][:] = marks
    planes["others' marks"][:] = _others_here(marks)
    planes["is marked"][:] = np.array(is_marked)[:, None, None]
    planes["silence"][:] = silence[:, None]
    for source, (position, hertz) in enumerate(zip(positions, pitches, strict=True)):
        if position:
            planes["nearness to its position"][source] = _nearness(directions, position, bands)
            planes["has a position"][source] = 1
        if hertz is not None:
            voices = np.atleast_2d(hertz)
            combs = [combs_along(np.nan_to_num(voice), bands) for voice in voices]
            planes["partials"][source] = 2 * np.max(combs, axis=0)
            planes["is pitched"][source] = (voices[0] > 0).astype(float) - (voices[0] == 0)
    return result


def _others_here(marks: Array) -> Array:
    """For each source, how strongly any other is said to be there."""
    here = np.maximum(marks, 0)
    return np.minimum(here.sum(axis=0) - here, 1)


def _nearness(directions: Array, position: Position, bands: Bands) -> Array:
    """``(bands, frames)``: one where a point comes from the position, and falling with the
    logarithm of its distance. ``directions`` are relative to the centre."""
    covariance = position_covariance(position, bands)
    cross = 2 * covariance[:, 0, 1]
    level_difference = (covariance[:, 0, 0] - covariance[:, 1, 1]).real
    expected = np.stack([level_difference, cross.real, cross.imag], axis=1)
    cosine = (directions @ expected[..., None].astype(np.float32))[..., 0] + expected[:, 1:2]
    return 1 - np.log1p(np.maximum(1 - cosine, 0) / 0.002) / 3

"""Guides in the form that the network takes, in training as in the product."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.guidance.network.architecture import CLASSES, GRAIN
from unweave.guidance.pitch.melody import combs_along
from unweave.project.guides import Position
from unweave.spatial.steering import position_covariance
from unweave.transforms.bands import Bands

_CLASS_OF = {"speech": "voice", "ambience": "noise"}


def to_grain(planes: Array, axes: tuple[int, ...]) -> Array:
    """Zeros after the last band and frame, up to a multiple of the network's grain."""
    extra = [(0, -size % GRAIN * (axis in axes)) for axis, size in enumerate(planes.shape)]
    return np.pad(planes, extra) if np.any(extra) else planes


def claims(kinds: Sequence[str]) -> Array:
    """``(classes, sources)``. What no kind names goes to the sources of kind `any`, or to all."""
    named = np.array(
        [[_CLASS_OF.get(kind, kind) == name for kind in kinds] for name in CLASSES], float
    )
    unnamed = np.array([_CLASS_OF.get(kind, kind) not in CLASSES for kind in kinds], float)
    if not unnamed.any():
        unnamed = named[CLASSES.index("noise")] + 0.3 * named[CLASSES.index("pitched")] + 0.05
    else:
        named[CLASSES.index("pitched")] += unnamed
    weights = np.where(named.any(axis=1, keepdims=True), named, unnamed)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def loudness(features: Array) -> Array:
    """``(bands, frames, 1)``: how much a marked point counts. About its magnitude."""
    return (2 * features[..., 11:12]) ** 3


def verdicts(marks: Array) -> Array:
    """From each source's own marks to ``(bands, frames, sources)``: "here" denies the others."""
    here = np.maximum(marks, 0)
    others = np.minimum(here.sum(axis=0) - here, 1)
    return np.ascontiguousarray(np.moveaxis(np.maximum(marks - others, -1), 0, -1))


def guide_planes(
    directions: Array,
    bands: Bands,
    marks: Array,
    marked: Sequence[bool],
    silent: Array,
    positions: Sequence[Position | None],
    pitches: Sequence[Array | None],
) -> Array:
    """``(sources, bands, frames, 8)``.

    ``marked`` tells which sources have marks anywhere in the recording. A pitch is in hertz for
    each frame, or for each voice and frame: zero where there is none, and NaN where the
    track does not say.
    """
    result = np.zeros((*marks.shape, 8), np.float32)
    planes = np.moveaxis(result, -1, 0)
    here = np.maximum(marks, 0)
    planes[0], planes[1] = marks, np.minimum(here.sum(axis=0) - here, 1)
    planes[2], planes[3] = np.array(marked)[:, None, None], silent[:, None]
    for source, (position, hertz) in enumerate(zip(positions, pitches, strict=True)):
        if position:
            matrices = position_covariance(position, bands)
            cross = 2 * matrices[:, 0, 1]
            own = np.stack(
                [(matrices[:, 0, 0] - matrices[:, 1, 1]).real, cross.real, cross.imag], 1
            )
            agreement = (directions @ own[..., None].astype("f4"))[..., 0] + own[:, 1:2]
            planes[4, source] = 1 - np.log1p(np.maximum(1 - agreement, 0) / 0.002) / 3
            planes[5, source] = 1
        if hertz is not None:
            voices = np.atleast_2d(hertz)
            planes[6, source] = 2 * np.max(
                [combs_along(np.nan_to_num(v), bands) for v in voices], axis=0
            )
            planes[7, source] = (voices[0] > 0).astype(float) - (voices[0] == 0)
    return result

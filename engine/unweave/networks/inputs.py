"""Guides in the form that the network takes, in training as in the product.

The weights were trained on these very numbers, so changing one means training again. Functions of
tensors also take batches of PyTorch's, as those of `regression` do.
"""

from collections.abc import Sequence
from copy import copy
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from unweave.arrays import TINY, Array
from unweave.networks.features import LOUDNESS
from unweave.networks.melody import combs_along
from unweave.networks.regression import Tensor
from unweave.project.guides import Position
from unweave.spatial.steering import position_covariance, resting_frames
from unweave.transforms.bands import Bands

if TYPE_CHECKING:
    from unweave.networks.marked_cells import MarkedCells

CLASSES = ("voice", "bass", "drums", "pitched", "noise")
PLANES = (
    "hints",
    "others' hints",
    "fixes",
    "others' fixes",
    "is marked",
    "silence",
    "nearness to its position",
    "has a position",
    "partials",
    "is pitched",
)
_CLASS_OF_KIND = {"speech": "voice", "ambience": "noise"}
_PITCHED_IN_ANY = 0.5
"""The claim of a source of no kind to pitched sound, against that of a pitched source. Users name
the instrument that stands out: this gains 0.7 dB on the validation set's real guitars."""
_CLASS_DOUBT = 0.05
"""Added to each class's share of a source's marks, which may have missed some of its sounds."""
_UNMARKED_CLASS_SHARE = 0.3
"""What stands for that share where a source has no marks."""


class NetworkInputs:
    """What the network is told about the sources in one block. It starts as nothing at all."""

    def __init__(self, sources: int, bands: Bands, times: Array) -> None:
        self.bands = bands
        self.times = times
        self.kinds: Sequence[str] = ["any"] * sources
        self.positions: Sequence[Position | None] = [None] * sources
        self.pitches: Sequence[Array | None] = [None] * sources
        """``(voices, frames)`` in hertz: zero where unpitched, NaN where unknown."""
        self.hints: Array = np.zeros((sources, len(bands), len(times)), np.float32)
        self.fixes: Array = np.zeros_like(self.hints)
        """The hints and the fixes, from -1 (not here) to 1 (here)."""
        self.is_marked: Array = np.zeros(sources, bool)
        """Which sources have a mark anywhere in the recording."""
        self.regression: Array | None = None
        """The `regression.weights` for the marks of the whole recording."""
        self.cells: MarkedCells | None = None
        self.marked_classes: Array | None = None
        """``(classes, sources)``: how much of each class lies under each source's hints."""
        self.silence: Array = np.zeros((sources, len(times)), np.float32)
        """How much of each frame is silent."""

    def during(self, frames: slice) -> "NetworkInputs":
        """A copy with only these frames."""
        piece = copy(self)
        piece.times = self.times[frames]
        piece.pitches = [None if hertz is None else hertz[..., frames] for hertz in self.pitches]
        piece.hints = self.hints[..., frames]
        piece.fixes = self.fixes[..., frames]
        piece.silence = self.silence[..., frames]
        return piece


def class_of(kind: str) -> str:
    """The one of `CLASSES` that a kind stands for, or else the kind itself."""
    return _CLASS_OF_KIND.get(kind, kind)


def class_weights(kinds: Sequence[str], marked: Array | None = None) -> Array:
    """``(classes, sources)``: each source's part of each class.

    A class that no kind names goes to the sources of kind `any`. If there are none, it goes to all,
    and most to noise and pitched instruments. ``marked`` are the `classes_under` the hints.
    """
    classes = [class_of(kind) for kind in kinds]
    named = np.array([[each == name for each in classes] for name in CLASSES], float)
    fallback = np.array([each not in CLASSES for each in classes], float)
    if fallback.any():
        named[CLASSES.index("pitched")] += _PITCHED_IN_ANY * fallback
    else:
        fallback = named[CLASSES.index("noise")] + 0.3 * named[CLASSES.index("pitched")] + 0.05
    weights = np.where(named.any(axis=1, keepdims=True), named, fallback)
    weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
    return weights if marked is None else as_marks_suggest(weights, marked)


def classes_under(
    hints: Tensor, classes: Tensor, loudness: Tensor, library: ModuleType = np
) -> Tensor:
    """``(classes, sources)``: how much of each class lies under each source's hints of "here".

    ``hints`` are ``(sources, bands, frames)``, and the others are as in an embedding.
    """
    sound = (classes * loudness)[..., : hints.shape[-2], :, :]
    by_band = library.moveaxis(hints.clip(min=0), -3, -2) @ sound
    return by_band.sum(-3).swapaxes(-1, -2)


def as_marks_suggest(weights: Tensor, marked: Tensor) -> Tensor:
    """``(classes, sources)`` weights in which a class that the kinds leave to several sources goes
    mostly to those whose marks lie on it. This is what makes a few small marks enough."""
    totals = marked.sum(axis=-2, keepdims=True)
    of_unmarked = weights * (totals == 0) * _UNMARKED_CLASS_SHARE
    weights = weights * (marked / (totals + TINY) + _CLASS_DOUBT) + of_unmarked
    return weights / weights.sum(axis=-1, keepdims=True)


def loudness(features: Tensor) -> Tensor:
    """``(bands, frames, 1)``: how much a marked point counts. About its magnitude."""
    return (2 * features[..., LOUDNESS]) ** 3


def verdicts(hints: Tensor, fixes: Tensor, library: ModuleType = np) -> Tensor:
    """``(2, sources, bands, frames)``: what the hints and the fixes say of each source, where one
    source's "here" denies the others."""
    return library.stack([(each - _others_here(each)).clip(min=-1) for each in (hints, fixes)], -4)


def regression_targets(hints: Tensor, fixes: Tensor, library: ModuleType = np) -> Tensor:
    """``(bands, frames, 2 * sources + 1)``: the `verdicts` on each source in turn, and then whether
    any mark lies on the point."""
    planes = verdicts(hints, fixes, library).swapaxes(-3, -4)
    planes = planes.reshape(*hints.shape[:-3], -1, *hints.shape[-2:])
    is_marked = library.amax(abs(planes), axis=-3, keepdims=True)
    return library.moveaxis(library.concatenate([planes, is_marked], -3), -3, -1)


def mark_planes(hints: Tensor, fixes: Tensor) -> dict[str, Tensor]:
    """Those of the `PLANES` that show the marks."""
    return {
        "hints": hints,
        "others' hints": _others_here(hints),
        "fixes": fixes,
        "others' fixes": (fixes.sum(axis=-3, keepdims=True) - fixes).clip(-1, 1),
    }


def guide_planes(given: NetworkInputs, directions: Array) -> Array:
    """``(sources, PLANES, bands, frames)``, with as many bands as the features' ``directions``,
    which may be filled up to the grain."""
    bands = given.bands
    result = np.zeros((len(given.hints), len(PLANES), *directions.shape[:2]), np.float32)
    directions = directions[: len(bands)]
    planes = dict(zip(PLANES, result[:, :, : len(bands)].swapaxes(0, 1), strict=True))
    for name, plane in mark_planes(given.hints, given.fixes).items():
        planes[name][:] = plane
    planes["is marked"][:] = given.is_marked[:, None, None]
    planes["silence"][:] = given.silence[:, None]
    for source, (position, hertz) in enumerate(zip(given.positions, given.pitches, strict=True)):
        if position:
            planes["nearness to its position"][source] = nearness_along(
                directions, position, bands, given.times
            )
            planes["has a position"][source] = 1
        if hertz is not None:
            voices = np.atleast_2d(hertz)
            combs = [combs_along(np.nan_to_num(voice), bands) for voice in voices]
            planes["partials"][source] = 2 * np.max(combs, axis=0)
            planes["is pitched"][source] = (voices[0] > 0).astype(float) - (voices[0] == 0)
    return result


def _others_here(marks: Tensor) -> Tensor:
    """How strongly any source but each one is said to be there."""
    here = marks.clip(min=0)
    return (here.sum(axis=-3, keepdims=True) - here).clip(max=1)


def nearness(directions: Array, position: Position, bands: Bands) -> Array:
    """``(bands, frames)``: one where a point comes from the position, and falling with the
    logarithm of its distance. ``directions`` are relative to the centre."""
    return np.asarray(nearness_to(directions, direction_of(position, bands)))


def nearness_along(directions: Array, position: Position, bands: Bands, times: Array) -> Array:
    """The `nearness` to a position that may move. Frames beyond the ``times`` are filling."""
    if not position.path:
        return nearness(directions, position, bands)
    plane = np.zeros(directions.shape[:2], np.float32)
    for [resting], frames in resting_frames([position], times[: directions.shape[1]], 0.02):
        assert resting
        plane[:, frames] = nearness(directions[:, frames], resting, bands)
    return plane


def direction_of(position: Position, bands: Bands) -> Array:
    """``(bands, 3)``: a position's Stokes vector."""
    covariance = position_covariance(position, bands)
    cross = 2 * covariance[:, 0, 1]
    level_difference = (covariance[:, 0, 0] - covariance[:, 1, 1]).real
    return np.stack([level_difference, cross.real, cross.imag], axis=1).astype(np.float32)


def nearness_to(directions: Tensor, expected: Tensor, library: ModuleType = np) -> Tensor:
    """The `nearness` to a `direction_of`."""
    cosine = (directions @ expected[..., None])[..., 0] + expected[..., 1:2]
    return 1 - library.log1p((1 - cosine).clip(min=0) / 0.002) / 3

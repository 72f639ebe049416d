"""What the network needs to know about the frequencies of its bands, which vary with the rate.

The weights were trained on these very numbers, so changing one means training again.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from unweave.arrays import Array
from unweave.networks.melody import combs_along
from unweave.transforms.bands import Bands

GRAIN = 8
"""The U-Net halves both axes three times."""
HARMONIC_RATIOS = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3)
PARTIAL_GROUPS = ((1, 1), (2, 4), (5, 14))
"""The first and last partial in each."""
REGISTERS = 6
_ZONES = 12
_LOWEST_HZ = 55
_HIGHEST_HZ = 7000
"""Zones and registers are evenly spaced in log frequency between these two."""
_PITCHES = _LOWEST_HZ * 2 ** (np.arange(152) / 36)
"""A third of a semitone apart, up to 1 kHz."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Matrices over the bands, which are filled up to a multiple of `GRAIN`."""

    partials: Array
    """``(ratios, bands)``: the band at each simple ratio to each band."""
    combs: Array
    """``(groups, pitches, bands)``: the mean over each group of each pitch's partials."""
    registers: Array
    """``(registers, bands)``: the mean over each of a few wide stretches of the spectrum."""
    zones: Array
    """``(zones, bands)`` narrower, overlapping stretches, for the local regressions."""

    def network_inputs(self) -> dict[str, Array]:
        return {name: matrix for name, matrix in vars(self).items() if name != "zones"}


@lru_cache(8)
def grid_of(bands: Bands) -> Grid:
    hertz = np.pad(bands.frequencies, (0, -len(bands) % GRAIN), "edge")
    partials = np.searchsorted(bands.edges[1:], np.outer(HARMONIC_RATIOS, hertz))
    height = np.log(np.maximum(hertz, 1) / _LOWEST_HZ) / np.log(_HIGHEST_HZ / _LOWEST_HZ)

    def triangles(count: int) -> Array:
        place = np.clip(height, 0, 1) * (count - 1)
        return np.maximum(1 - np.abs(place - np.arange(count)[:, None]), 0)

    combs = padded_to_grain(combs_along(_PITCHES, bands).T, (1,))
    partial = np.rint(hertz / _PITCHES[:, None])
    groups = [combs * (first <= partial) * (partial <= last) for first, last in PARTIAL_GROUPS]
    return Grid(
        partials=np.minimum(partials, len(hertz) - 1).astype(np.int64),
        combs=_as_means(np.stack(groups)),
        registers=_as_means(triangles(REGISTERS)),
        zones=triangles(_ZONES).astype(np.float32),
    )


def padded_to_grain(planes: Array, axes: tuple[int, ...]) -> Array:
    """Pad the end of these axes with zeros, up to a multiple of the network's grain."""
    shape = [size + -size % GRAIN * (axis in axes) for axis, size in enumerate(planes.shape)]
    if tuple(shape) == planes.shape:
        return planes
    padded = np.zeros(shape, planes.dtype)
    padded[tuple(map(slice, planes.shape))] = planes
    return padded


def _as_means(weights: Array) -> Array:
    """Scale rows to add up to one. Tiny weights are dropped, as denormal numbers are slow."""
    weights = np.where(weights > 1e-3, weights, 0)
    means: Array = (weights / (weights.sum(axis=-1, keepdims=True) + 1e-6)).astype(np.float32)
    return means

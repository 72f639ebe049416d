"""How the spectral models and the costs meet: one cache-sized tile of the plane at a time.

No source's power is ever held for the whole recording. A sweep asks each spectral model for a
tile of its power, asks the objective for the gradient there, and hands that to the updates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.methods.gem.factor import Stack
from unweave.runtime.threads import parallel_map

_TILE_BANDS, _TILE_FRAMES = 128, 512
_STRIP_BANDS, _STRIP_FRAMES = 512, 256
"""Smaller tiles fit the cache better, but lose more than that to the interpreter's lock."""


class Side(Enum):
    """What an update sums over, which decides how a sweep may be shared between threads."""

    BANDS = "keeps bands apart and sums over frames"
    FRAMES = "keeps frames apart and sums over bands"
    STATES = "as FRAMES, but lowers the EM bound, which must not be mixed with the other"


@dataclass(frozen=True)
class Tile:
    bands: slice
    frames: slice
    power: Array
    """``(sources, bands, frames)``."""
    gradient: Array
    """``(sources, 2, bands, frames)``: how the cost falls with power, and how it rises."""


class Update(Protocol):
    """One step on one parameter. Threads call `absorb` on tiles that `side` keeps apart."""

    @property
    def side(self) -> Side: ...

    def absorb(self, tile: Tile) -> None: ...

    def apply(self) -> None: ...


class Spectrum(Protocol):
    """The spectral model of one source, or of several that share parameters."""

    @property
    def sources(self) -> Sequence[int]: ...

    def fill(self, bands: slice, frames: slice, power: Array) -> None:
        """Write the planes of ``power`` that belong to `sources`."""

    def updates(self, side: Side) -> Sequence["Maker"]:
        """The steps of one iteration, in order."""

    def penalty(self) -> float:
        """Minus the log of the priors, up to a constant."""

    def renormalise(self) -> None: ...

    def stacks(self) -> Sequence[Stack]: ...


class Objective(Protocol):
    @property
    def weight(self) -> Array:
        """``(bands, frames)``: how many observations each point counts for."""

    @property
    def ranks(self) -> Sequence[int]: ...

    def gradient(self, tile: Tile, *, with_cost: bool) -> float:
        """Fill in ``tile.gradient`` and return the tile's cost, or zero if it is not wanted."""


class Maker(Protocol):
    def __call__(self, objective: Objective) -> Update: ...


def power_of(spectra: Sequence[Spectrum], bands: slice, frames: slice) -> Array:
    """``(sources, bands, frames)``."""
    count = sum(len(spectrum.sources) for spectrum in spectra)
    power = np.empty((count, bands.stop - bands.start, frames.stop - frames.start), np.float32)
    for spectrum in spectra:
        spectrum.fill(bands, frames, power)
    return power


def strips(shape: tuple[int, ...], side: Side) -> list[list[tuple[slice, slice]]]:
    """Tiles in groups that touch different sums. They do not depend on the number of cores."""
    if side is Side.BANDS:
        columns = even_slices(shape[1], _TILE_FRAMES)
        return [[(bands, frames) for frames in columns] for bands in _even(shape[0], _TILE_BANDS)]
    rows = even_slices(shape[0], _STRIP_BANDS)
    return [[(bands, frames) for bands in rows] for frames in _even(shape[1], _STRIP_FRAMES)]


def _even(length: int, most: int) -> list[slice]:
    """An even number of pieces where possible, so that no core waits for the last one."""
    pairs = -(-length // (2 * most))
    return even_slices(length, max(16, -(-length // (2 * pairs))))


def sweep(
    spectra: Sequence[Spectrum],
    objective: Objective,
    updates: Sequence[Update],
    *,
    with_cost: bool = False,
) -> float:
    """Apply updates that share a side. Returns the cost before them, priors aside."""

    def work(strip: list[tuple[slice, slice]]) -> float:
        cost = 0.0
        for bands, frames in strip:
            power = power_of(spectra, bands, frames)
            gradient = np.empty((len(power), 2, *power.shape[1:]), np.float32)
            tile = Tile(bands, frames, power, gradient)
            cost += objective.gradient(tile, with_cost=with_cost)
            for update in updates:
                update.absorb(tile)
        return cost

    side = updates[0].side if updates else Side.BANDS
    cost = sum(parallel_map(work, strips(objective.weight.shape, side)))
    for update in updates:  # too brief to be worth waking another thread
        update.apply()
    return cost

"""The loop behind every spectral update, over cache-sized tiles of the time-frequency plane.

No source's power is ever held for the whole recording. For each tile, `run_updates` asks each
`SpectralModel` for its power, asks the `Objective` for the gradient there, and lets each `Update`
add that to its sums. A *strip* is a row or a column of tiles, and is one thread's piece of work.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

import numpy as np

from unweave.arrays import Array, even_slices, paired_size
from unweave.methods.gem.factor import FactorPair
from unweave.runtime.threads import parallel_map

# The largest tiles, in a strip that runs along time (a row) and along frequency (a column).
# Smaller tiles fit the cache better, but lose more than that to the interpreter's lock.
_ROW_TILE_BANDS = 128
_ROW_TILE_FRAMES = 512
_COLUMN_TILE_BANDS = 512
_COLUMN_TILE_FRAMES = 256
_NARROWEST_STRIP = 16
"""The bands or frames under which a strip is not split for the sake of another thread."""

Strip = list[tuple[slice, slice]]
"""The bands and the frames of each of its tiles."""


class UpdateGroup(Enum):
    """Updates that may run in the same pass over the tiles, as they sum along the same axis."""

    SPECTRA = auto()
    """W, U and NTF's Q. They sum over frames, so threads take separate bands."""
    ACTIVATIONS = auto()
    """G and H. They sum over bands, so threads take separate frames."""
    STATES = auto()
    """The states, split as ACTIVATIONS. They lower EM's bound, not eq. 30's, so must not mix."""


@dataclass(frozen=True)
class Tile:
    """A rectangle of the time-frequency plane, with the model's power and the gradient on it."""

    bands: slice
    frames: slice
    power: Array
    """``(sources, bands, frames)``."""
    gradient: Array
    """``(sources, 2, bands, frames)``: the cost's gradient in the power; negative term first."""


class Update(Protocol):
    """One update of one parameter: sums are gathered tile by tile, and then applied."""

    @property
    def group(self) -> UpdateGroup: ...

    def accumulate(self, tile: Tile) -> None:
        """Add a tile to the sums. Threads call this at once, on different strips."""

    def apply(self) -> None:
        """Change the parameter, once every tile has been added."""


class Objective(Protocol):
    """A cost as a function of the sources' power: `Likelihood`, or `Targets` to initialise."""

    @property
    def weight(self) -> Array:
        """``(bands, frames)``: how many observations each point counts for."""

    @property
    def ranks(self) -> Sequence[int]:
        """The rank of each source's spatial model."""

    def gradient(self, tile: Tile, *, with_cost: bool) -> float:
        """Fill in ``tile.gradient`` and return the tile's cost, or zero if it is not wanted."""


class UpdateFactory(Protocol):
    """Makes an `Update` when its turn comes, so that it sees what those before it changed."""

    def __call__(self, objective: Objective) -> Update: ...


class SpectralModel(Protocol):
    """The power of one source, or of several that share parameters."""

    @property
    def sources(self) -> Sequence[int]:
        """The indices of this model's sources among all."""

    def fill(self, bands: slice, frames: slice, power: Array) -> None:
        """Write these sources' planes of the ``(all sources, bands, frames)`` array ``power``."""

    def updates(self, group: UpdateGroup) -> Sequence[UpdateFactory]:
        """One iteration's updates in that group, in order."""

    def penalty(self) -> float:
        """The negative log of the priors, up to a constant."""

    def renormalise(self) -> None:
        """Move scale between factors, against under- and overflow. The power does not change."""

    def factor_pairs(self) -> Sequence[FactorPair]:
        """The model's factors, in an order that is the same for every fit of the same model."""


def power_of(models: Sequence[SpectralModel], bands: slice, frames: slice) -> Array:
    """Every source's power, ``(sources, bands, frames)``. Both slices need a start and a stop."""
    sources = sum(len(model.sources) for model in models)
    power = np.empty((sources, bands.stop - bands.start, frames.stop - frames.start), np.float32)
    for model in models:
        model.fill(bands, frames, power)
    return power


def strips(shape: tuple[int, ...], group: UpdateGroup) -> list[Strip]:
    """A ``(bands, frames)`` plane cut into strips that add to different entries of a group's sums.

    The cut does not depend on the number of cores, so neither does the rounding.
    """
    band_count, frame_count = shape
    if group is UpdateGroup.SPECTRA:
        rows = _paired_slices(band_count, _ROW_TILE_BANDS)
        columns = even_slices(frame_count, _ROW_TILE_FRAMES)
        return [[(bands, frames) for frames in columns] for bands in rows]
    rows = even_slices(band_count, _COLUMN_TILE_BANDS)
    columns = _paired_slices(frame_count, _COLUMN_TILE_FRAMES)
    return [[(bands, frames) for bands in rows] for frames in columns]


def _paired_slices(length: int, longest: int) -> list[slice]:
    return even_slices(length, max(_NARROWEST_STRIP, paired_size(length, longest)))


def run_updates(
    models: Sequence[SpectralModel],
    objective: Objective,
    updates: Sequence[Update],
    *,
    with_cost: bool = False,
) -> float:
    """Pass over all tiles once, and apply ``updates``, which belong to one group.

    Returns the cost before them, without the priors, or zero if it is not wanted.
    """

    def accumulate(strip: Strip) -> float:
        cost = 0.0
        for bands, frames in strip:
            power = power_of(models, bands, frames)
            gradient = np.empty((len(power), 2, *power.shape[1:]), np.float32)
            tile = Tile(bands, frames, power, gradient)
            cost += objective.gradient(tile, with_cost=with_cost)
            for update in updates:
                update.accumulate(tile)
        return cost

    group = updates[0].group if updates else UpdateGroup.SPECTRA
    cost = sum(parallel_map(accumulate, strips(objective.weight.shape, group)))
    for update in updates:  # too brief to be worth waking another thread
        update.apply()
    return cost

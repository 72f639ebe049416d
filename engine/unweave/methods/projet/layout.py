"""Where sources may be, and the projections that tell them apart (section III-F of the paper)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array
from unweave.project.guides import Position
from unweave.spatial.hermitian import pack
from unweave.spatial.steering import outer, points_of, steering
from unweave.transforms.bands import Bands

_GRID_PANS = 31
_GRID_PROJECTIONS, _BLIND_PROJECTIONS = 7, 10
_SKIRT = 0.08
_CLEARANCE = 0.12
"""An unplaced source starts this far, in pan, from those that are placed."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Stereo sources as weights over a set of locations."""

    locations: Sequence[Position]
    spread: Array
    """``(sources, locations)``: the paper's Q, transposed. Each row adds up to one."""
    cancelled: Sequence[Position]
    """One projection cancels each of these."""

    @classmethod
    def of(cls, positions: Sequence[Position | None], loose: Sequence[bool] = ()) -> "Layout":
        """A source with no position is spread over all the directions that the others leave.

        A ``loose`` one gets a faint skirt around its position, for its spread to grow into.
        """
        placed = [replace(p, locked=False) for p in positions if p]
        groups = [
            (_with_skirt if free else points_of)(replace(p, locked=False))
            if p
            else _elsewhere(placed)
            for p, free in zip_longest(positions, loose)
        ]
        locations = list(dict.fromkeys(point for points, _ in groups for point in points))
        spread = np.zeros((len(positions), len(locations)))
        for row, (points, weights) in zip(spread, groups, strict=True):
            np.add.at(row, [locations.index(point) for point in points], weights)
        cancelled = [replace(position, width=0) for position in placed]
        if (
            not all(positions)
            or any(position.width for position in placed)
            or len(set(cancelled)) < 2
        ):
            cancelled += [Position(pan) for pan in np.linspace(-1, 1, _GRID_PROJECTIONS)]
        return cls(locations, spread, list(dict.fromkeys(cancelled)))

    @classmethod
    def blind(cls, positions: Sequence[Position | None], random: np.random.Generator) -> "Layout":
        """The paper's blind set-up: all but the locked sources start at random over a grid."""
        delays = sorted({position.delay_ms for position in positions if position} | {0.0})
        locked = {
            n: replace(p, locked=False, width=0) for n, p in enumerate(positions) if p and p.locked
        }

        def grid(pans: int) -> list[Position]:
            points = [Position(pan, delay) for delay in delays for pan in np.linspace(-1, 1, pans)]
            return [*locked.values(), *points]

        locations = grid(_GRID_PANS)
        spread = random.uniform(0, 1, (len(positions), len(locations)))
        spread[list(locked)] = np.eye(len(locked), len(locations))
        return cls(locations, spread / spread.sum(axis=1)[:, None], grid(_BLIND_PROJECTIONS))

    def profiles(self, pans: Array) -> Array:
        """``(sources, pans)``: each source's spread as a curve with a peak of one."""
        distance = np.array([position.pan for position in self.locations])[:, None] - pans
        curves = self.spread @ np.exp(-0.5 * (distance / 0.025) ** 2)
        return curves / curves.max(axis=1, keepdims=True)

    @property
    def has_delays(self) -> bool:
        return any(position.delay_ms for position in (*self.locations, *self.cancelled))

    def projections(self, frequencies: Array) -> Array:
        """``(frequencies, projections, 2)``. The product has no conjugate: ``[b, -a] . [a,
        b] = 0``."""
        vectors = np.stack([steering(position, frequencies) for position in self.cancelled], 1)
        return np.stack([vectors[..., 1], -vectors[..., 0]], axis=-1)

    def dictionary(self, bands: Bands, alpha: float) -> Array:
        """``(bands, projections, locations)``: eq. 10. Without delays, one band serves for all."""
        frequencies = bands.stft.frequencies[: None if self.has_delays else 1]
        vectors = np.stack([steering(position, frequencies) for position in self.locations], 2)
        product = self.projections(frequencies).astype(np.complex64) @ vectors.astype(np.complex64)
        power = product.real**2 + product.imag**2
        return np.asarray((bands.average(power) if self.has_delays else power) ** (alpha / 2))

    def projector(self, bands: Bands, alpha: float) -> "Projector":
        gains = self.dictionary(bands, alpha) @ self.spread.T.astype(np.float32)
        return Projector(bands, self.projections(bands.stft.frequencies), gains, alpha)


def _with_skirt(position: Position) -> tuple[list[Position], Array]:
    core, weights = points_of(position)
    skirt, faint = points_of(replace(position, width=position.width + _SKIRT))
    return core + skirt, np.concatenate([0.95 * weights, 0.05 * faint])


def _elsewhere(placed: Sequence[Position]) -> tuple[list[Position], Array]:
    pans = np.linspace(-1, 1, _GRID_PANS)
    taken = np.array([position.pan for position in placed] or [np.inf])
    distance = np.abs(pans[:, None] - taken).min(axis=1)
    weights = np.minimum(distance / _CLEARANCE, 1) ** 2 + 1e-3
    return [Position(pan) for pan in pans], weights / weights.sum()


class Projector:
    """The projections for any number of channels, and how much of each source they let through."""

    def __init__(self, bands: Bands, rows: Array, gains: Array, alpha: float) -> None:
        """``rows`` is ``(bins, projections, I)``; ``gains`` is ``(bands, projections,
        sources)``."""
        self.bands, self.rows, self.alpha = bands, rows.astype(np.complex64), alpha
        self.gains = np.array(
            np.broadcast_to(gains, (len(bands), *gains.shape[1:])), "f4", order="C"
        )
        twice_off_diagonal = 2 - np.eye(rows.shape[-1]).ravel()
        self._forms = (pack(bands.average(outer(rows.conj()))) * twice_off_diagonal).astype("f4")

    @classmethod
    def around(cls, covariances: Array, bands: Bands, alpha: float) -> "Projector":
        """For ``(sources, bands, I, I)`` covariances: I - 1 projections cancel each source."""
        vectors = np.linalg.eigh(covariances)[1][..., :-1].conj()
        rows = vectors.transpose(1, 0, 3, 2).reshape(len(bands), -1, covariances.shape[-1])
        power = np.einsum("fmi,jfik,fmk->fmj", rows, covariances, rows.conj(), optimize=True).real
        nearest = np.asarray(bands.windows.argmax(axis=0)).ravel()
        return cls(bands, rows[nearest], np.maximum(power, 0) ** (alpha / 2), alpha)

    def observe(self, covariance: Array, bands: slice = slice(None)) -> Array:
        """Eq. 27 from packed covariances, as ``(bands, projections, frames)``."""
        power: Array = self._forms[bands] @ covariance
        np.maximum(power, 0, out=power)
        return np.sqrt(power, out=power) if self.alpha == 1 else power ** np.float32(self.alpha / 2)

    @cached_property
    def inverse(self) -> Array:
        """``(bins, I, projections)``: the pseudo-inverse of eq. 21, slightly damped."""
        adjoint = self.rows.conj().swapaxes(1, 2).astype(np.complex128)
        gram = adjoint @ self.rows + 1e-6 * np.eye(self.rows.shape[-1])
        return np.linalg.solve(gram, adjoint).astype(np.complex64)

"""Where sources may be, and the projections that tell them apart (section III-F of the paper)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array
from unweave.project.guides import Position
from unweave.spatial.hermitian import pack
from unweave.spatial.steering import outer, points_of, steering
from unweave.transforms.bands import Bands

_GRID_PANS = 31
_GRID_PROJECTIONS = 7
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
    def of(cls, positions: Sequence[Position | None]) -> "Layout":
        """A source with no position is spread over all the directions that the others leave."""
        placed = [replace(p, locked=False) for p in positions if p]
        groups = [
            points_of(replace(p, locked=False)) if p else _elsewhere(placed) for p in positions
        ]
        locations = list(dict.fromkeys(point for points, _ in groups for point in points))
        spread = np.zeros((len(positions), len(locations)))
        for row, (points, weights) in zip(spread, groups, strict=True):
            np.add.at(row, [locations.index(point) for point in points], weights)
        cancelled = [replace(position, width=0) for position in placed]
        if len(locations) > len(positions) or len(set(cancelled)) < 2:
            cancelled += [Position(pan) for pan in np.linspace(-1, 1, _GRID_PROJECTIONS)]
        return cls(locations, spread, list(dict.fromkeys(cancelled)))

    @classmethod
    def grid(cls, spread: Array, delays_ms: Sequence[float], projections: int) -> "Layout":
        """The paper's blind set-up. ``spread`` is ``(sources, delays, pans)``."""

        def points(pans: int) -> list[Position]:
            return [Position(pan, delay) for delay in delays_ms for pan in np.linspace(-1, 1, pans)]

        flat = spread.reshape(len(spread), -1)
        return cls(points(spread.shape[2]), flat / flat.sum(axis=1)[:, None], points(projections))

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

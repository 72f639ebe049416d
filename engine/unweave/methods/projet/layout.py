"""Where sources may be, and the projections that tell them apart (section III-F of the paper)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array, even_slices
from unweave.project.guides import Position
from unweave.spatial.hermitian import pack
from unweave.spatial.steering import outer, point_sources, steering
from unweave.transforms.bands import Bands

_GRID_PANS = 31
"""The locations of a source with no position: one every three degrees."""
_GRID_DELAYS = 17
_GRID_PANS_WITH_DELAYS = 20
"""The grid of the paper's blind experiment with delays. Every second delay is cancelled."""
_FREQUENCIES_AT_ONCE = 64
"""A bound on the memory of a large dictionary's complex products."""
_GRID_PROJECTIONS = 7
"""Evenly spaced projections, added where cancelling the positions alone says too little."""
_BLIND_PROJECTIONS = 10
"""Evenly spaced projections for each delay of a blind fit. Each one more costs time."""
_SKIRT_WIDTH = 0.08
"""How much wider than its position a loose source's skirt is, in pan."""
_SKIRT_SHARE = 0.05
"""The skirt's share of a loose source's initial spread. Updates could not grow it from zero."""
_CLEARANCE = 0.12
"""An unplaced source starts this far, in pan, from those that are placed."""
_LEAST_WEIGHT = 1e-3
"""What an unplaced source keeps even at another's position, so that it can still grow there."""
_POINT_WIDTH = 0.025
"""The standard deviation, in pan, with which one location is drawn."""
_DAMPING = 1e-6
"""A ridge that keeps the pseudo-inverse finite where the projections are all alike."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Stereo sources as weights over a set of locations."""

    locations: Sequence[Position]
    spread: Array
    """``(sources, locations)``: the paper's Q, transposed. Each row adds up to one."""
    cancelled: Sequence[Position]
    """The positions that the projections cancel, one each."""

    @classmethod
    def of(cls, positions: Sequence[Position | None], loose: Sequence[bool] = ()) -> "Layout":
        """The informed layout, with each source at its position.

        A source with no position is spread over all the directions that the others leave. A
        ``loose`` one gets a faint skirt around its position, for its spread to grow into.
        """
        # Without the lock, equal positions compare equal and become one location.
        unlocked = [position and replace(position, locked=False) for position in positions]
        placed = [position for position in unlocked if position]
        weighted_points = []
        for position, is_loose in zip_longest(unlocked, loose):
            if not position:
                weighted_points.append(_points_away_from(placed))
            elif is_loose:
                weighted_points.append(_points_with_skirt(position))
            else:
                weighted_points.append(point_sources(position))
        locations = list(dict.fromkeys(point for points, _ in weighted_points for point in points))
        spread = np.zeros((len(positions), len(locations)))
        for row, (points, weights) in zip(spread, weighted_points, strict=True):
            np.add.at(row, [locations.index(point) for point in points], weights)
        return cls(locations, spread, _locations_to_cancel(placed, all_placed=all(positions)))

    @classmethod
    def blind(
        cls,
        positions: Sequence[Position | None],
        random: np.random.Generator,
        *,
        max_delay_ms: float = 0.0,
    ) -> "Layout":
        """The paper's blind layout: all but the locked sources start at random over a grid.

        Its delays are evenly spaced up to ``max_delay_ms`` either way, or else are the sources'.
        """
        delays_ms = sorted({position.delay_ms for position in positions if position} | {0.0})
        cancelled_delays_ms = delays_ms
        if max_delay_ms:
            delays_ms = np.linspace(-max_delay_ms, max_delay_ms, _GRID_DELAYS).tolist()
            cancelled_delays_ms = delays_ms[::2]
        locked = {
            source: replace(position, locked=False, width=0)
            for source, position in enumerate(positions)
            if position and position.locked
        }

        def grid(pan_count: int, delays_ms: Sequence[float]) -> list[Position]:
            pans = np.linspace(-1, 1, pan_count)
            points = [Position(pan, delay_ms) for delay_ms in delays_ms for pan in pans]
            return [*locked.values(), *points]

        locations = grid(_GRID_PANS_WITH_DELAYS if max_delay_ms else _GRID_PANS, delays_ms)
        spread = random.uniform(0, 1, (len(positions), len(locations)))
        spread[list(locked)] = np.eye(len(locked), len(locations))
        return cls(
            locations,
            spread / spread.sum(axis=1)[:, None],
            grid(_BLIND_PROJECTIONS, cancelled_delays_ms),
        )

    def matrices(self, source: int) -> dict[str, Array]:
        """What was learned of a source: its ``spread`` over locations, and where those are."""
        return {
            "spread": self.spread[source],
            "pans": np.array([position.pan for position in self.locations]),
            "delays_ms": np.array([position.delay_ms for position in self.locations]),
        }

    def profiles(self, pans: Array) -> Array:
        """``(sources, pans)``: each source's spread as a curve with a peak of one."""
        distance = np.array([position.pan for position in self.locations])[:, None] - pans
        curves = self.spread @ np.exp(-0.5 * (distance / _POINT_WIDTH) ** 2)
        return curves / curves.max(axis=1, keepdims=True)

    @property
    def has_delays(self) -> bool:
        """Whether anything is delayed. If not, the dictionary is the same at every frequency."""
        return any(position.delay_ms for position in (*self.locations, *self.cancelled))

    def projections(self, frequencies: Array) -> Array:
        """N of eq. 13, as ``(frequencies, projections, 2)``, for frequencies in Hz.

        The product takes no conjugate, so the row ``[b, -a]`` cancels the location ``[a, b]``.
        """
        vectors = np.stack([steering(position, frequencies) for position in self.cancelled], 1)
        return np.stack([vectors[..., 1], -vectors[..., 0]], axis=-1)

    def dictionary(self, bands: Bands, alpha: float) -> Array:
        """``k_ml = |<h_m, h_l>|^alpha`` of eq. 10, as ``(bands, projections, locations)``.

        Without delays it has one band, which serves for all.
        """
        frequencies = bands.stft.frequencies
        if not self.has_delays:
            frequencies = frequencies[:1]
        vectors = np.stack([steering(position, frequencies) for position in self.locations], 2)
        rows = self.projections(frequencies).astype(np.complex64)
        power = np.empty((len(rows), len(self.cancelled), len(self.locations)), np.float32)
        for bins in even_slices(len(rows), _FREQUENCIES_AT_ONCE):
            product = rows[bins] @ vectors[bins].astype(np.complex64)
            power[bins] = product.real**2 + product.imag**2
        if self.has_delays:
            power = bands.average(power)
        return np.asarray(power ** (alpha / 2))

    def projector(self, bands: Bands, alpha: float) -> "Projector":
        """This layout's projections on these bands, for magnitudes to the power ``alpha``."""
        gains = self.dictionary(bands, alpha) @ self.spread.T.astype(np.float32)
        return Projector(bands, self.projections(bands.stft.frequencies), gains, alpha)


def _points_with_skirt(position: Position) -> tuple[list[Position], Array]:
    """A position's points and a faint, wider set around them, with weights that add up to one."""
    core, core_weights = point_sources(position)
    skirt, skirt_weights = point_sources(replace(position, width=position.width + _SKIRT_WIDTH))
    weights = np.concatenate([(1 - _SKIRT_SHARE) * core_weights, _SKIRT_SHARE * skirt_weights])
    return core + skirt, weights


def _points_away_from(placed: Sequence[Position]) -> tuple[list[Position], Array]:
    """A grid of pans, with weights that add up to one and dip around the placed sources."""
    pans = np.linspace(-1, 1, _GRID_PANS)
    taken = np.array([position.pan for position in placed] or [np.inf])
    distance = np.abs(pans[:, None] - taken).min(axis=1)
    weights = np.minimum(distance / _CLEARANCE, 1) ** 2 + _LEAST_WEIGHT
    return [Position(pan) for pan in pans], weights / weights.sum()


def _locations_to_cancel(placed: Sequence[Position], *, all_placed: bool) -> list[Position]:
    """Each source's centre, and a grid too, unless the sources are points in two places or more."""
    cancelled = [replace(position, width=0) for position in placed]
    all_points = all_placed and not any(position.width for position in placed)
    if not all_points or len(set(cancelled)) < 2:
        cancelled += [Position(pan) for pan in np.linspace(-1, 1, _GRID_PROJECTIONS)]
    return list(dict.fromkeys(cancelled))


class Projector:
    """The projections for any number of channels, and how much of each source they let through.

    ``rows`` is N of eq. 13, ``(bins, projections, I)``. ``gains`` is ``k_m^T Q_j``, as
    ``(bands, projections, sources)``; it may be given for one band that serves for all.
    """

    def __init__(self, bands: Bands, rows: Array, gains: Array, alpha: float) -> None:
        self.bands = bands
        self.rows = rows.astype(np.complex64)
        self.alpha = alpha
        in_every_band = np.broadcast_to(gains, (len(bands), *gains.shape[1:]))
        self.gains = np.array(in_every_band, np.float32, order="C")
        # |c_m|^2 is linear in the packed covariance, whose planes off the diagonal count twice.
        multiplicity = 2 - np.eye(rows.shape[-1]).ravel()
        forms = pack(bands.average(outer(rows.conj()))) * multiplicity
        self._quadratic_forms = forms.astype(np.float32)

    @classmethod
    def around(cls, covariances: Array, bands: Bands, alpha: float) -> "Projector":
        """The projector for sources with these ``(sources, bands, I, I)`` spatial covariances.

        Each source is cancelled by I - 1 projections: all its eigenvectors but the strongest.
        """
        _, eigenvectors = np.linalg.eigh(covariances)
        vectors = eigenvectors[..., :-1].conj()
        rows = vectors.transpose(1, 0, 3, 2).reshape(len(bands), -1, covariances.shape[-1])
        power = np.einsum("fmi,jfik,fmk->fmj", rows, covariances, rows.conj(), optimize=True).real
        band_of_bin = np.asarray(bands.windows.argmax(axis=0)).ravel()
        return cls(bands, rows[band_of_bin], np.maximum(power, 0) ** (alpha / 2), alpha)

    def observe(self, covariance: Array, bands: slice = slice(None)) -> Array:
        """``v_m = |c_m|^alpha`` of eq. 27, as ``(bands, projections, frames)``.

        ``covariance`` is the mixture's in those ``bands``, packed as ``(bands, I * I, frames)``.
        """
        power: Array = self._quadratic_forms[bands] @ covariance
        np.maximum(power, 0, out=power)
        if self.alpha == 1:
            return np.sqrt(power, out=power)
        return power ** np.float32(self.alpha / 2)

    @cached_property
    def inverse(self) -> Array:
        """``(bins, I, projections)``: the pseudo-inverse of eq. 21, slightly damped."""
        adjoint = self.rows.conj().swapaxes(1, 2).astype(np.complex128)
        gram = adjoint @ self.rows + _DAMPING * np.eye(self.rows.shape[-1])
        return np.linalg.solve(gram, adjoint).astype(np.complex64)

"""The cost that GEM lowers: Ozerov et al. 2012, eq. 16, with a weight on each point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem import general, mono, stereo
from unweave.methods.gem.tiles import Side, Spectrum, Tile, power_of, strips
from unweave.runtime.threads import parallel_map
from unweave.spatial.hermitian import unpack


@dataclass(frozen=True)
class Moments:
    """Weighted sums over frames; all that the spatial updates need. D is falls minus rises."""

    falls: Array
    """``(sources, bands, I, I)``: of ``v_j S^-1 C S^-1``."""
    rises: Array
    """``(sources, bands, I, I)``: of ``v_j S^-1``."""
    pairs: Array
    """``(sources, sources, bands, I, I)``: of ``v_j v_k D``. Empty unless it was asked for."""
    power: Array
    """``(sources, bands)``: of ``v_j``."""


class Likelihood:
    """The observed covariances under given spatial covariances and noise."""

    def __init__(self, observed: Array, weight: Array, gate: Array | None = None) -> None:
        """``gate`` is ``(sources, bands, frames)``: a known factor on each source's power."""
        self.observed, self.weight, self.gate = observed, weight, gate
        self.noise = np.zeros(len(observed), np.float32)
        self.ranks: Sequence[int] = ()

    def place(self, covariances: Sequence[Array], ranks: Sequence[int]) -> None:
        """Take each source's ``(bands, I, I)`` covariance."""
        self.ranks = ranks
        self.spatial = np.ascontiguousarray(np.stack(covariances, axis=1), np.complex128)
        if self.spatial.shape[-1] == 1:
            self._gains = np.ascontiguousarray(self.spatial[..., 0, 0].real, np.float32)
        elif self.spatial.shape[-1] == 2:
            self._stereo = stereo.constants(self.spatial)

    def gated(self, power: Array, bands: slice, frames: slice) -> Array:
        return power if self.gate is None else power * self.gate[:, bands, frames]

    def gradient(self, tile: Tile, *, with_cost: bool) -> float:
        power = self.gated(tile.power, tile.bands, tile.frames)
        where = (self.observed, self.weight, tile.bands.start, tile.frames.start)
        channels = self.spatial.shape[-1]
        det = np.empty(power.shape[1:], np.float32 if channels <= 2 else np.float64)
        if channels == 1:
            fit = mono.gradient(*where, power, self._gains, self.noise, tile.gradient, det)
        elif channels == 2:
            fit = stereo.gradient(*where, power, *self._stereo, self.noise, tile.gradient, det)
        else:
            by_band = np.ascontiguousarray(power.swapaxes(0, 1))
            fit = general.gradient(*where, by_band, self.spatial, self.noise, tile.gradient, det)
        if self.gate is not None:
            np.multiply(tile.gradient, self.gate[:, None, tile.bands, tile.frames], tile.gradient)
        if not with_cost:
            return 0.0
        np.log(det, out=det)
        det *= self.weight[tile.bands, tile.frames]
        return fit + float(det.sum())

    def moments(self, spectra: Sequence[Spectrum], *, with_pairs: bool) -> Moments:
        bands, sources, planes = *self.spatial.shape[:2], self.observed.shape[1]
        first = np.zeros((bands, sources, 2, planes))
        second = np.zeros((bands if with_pairs else 0, sources, sources, planes))
        total = np.zeros((sources, bands))

        def work(strip: list[tuple[slice, slice]]) -> None:
            for rows, frames in strip:
                power = self.gated(power_of(spectra, rows, frames), rows, frames)
                by_band = np.ascontiguousarray(power.swapaxes(0, 1))
                where = (self.observed, self.weight, rows.start, frames.start)
                general.moments(*where, by_band, self.spatial, self.noise, first, second)
                total[:, rows] += np.einsum("jfn,fn->jf", power, self.weight[rows, frames])

        parallel_map(work, strips(self.weight.shape, Side.BANDS))
        second += second.swapaxes(1, 2) * (1 - np.eye(sources))[..., None]
        falls, rises = unpack(first).transpose(2, 1, 0, 3, 4)
        return Moments(falls, rises, np.moveaxis(unpack(second), 0, 2), total)

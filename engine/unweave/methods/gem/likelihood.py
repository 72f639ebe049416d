"""The cost that GEM lowers: Ozerov et al. 2012, eq. 16, with a weight on each point.

``cost = sum_fn weight_fn (tr(S^-1 C) + log det S)``, for the observed covariance C and the model's
covariance ``S = sum_j v_j R_j + noise * identity``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isqrt

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem import general, mono, stereo
from unweave.methods.gem.tiles import SpectralModel, Strip, Tile, UpdateGroup, power_of, strips
from unweave.runtime.threads import parallel_map
from unweave.spatial.hermitian import unpack

_OPEN = np.ones((0, 0, 0), np.float32)
"""A placeholder for no gate, as a kernel needs an array."""


@dataclass(frozen=True)
class Moments:
    """The E-step's statistics for the spatial updates. Each is a weighted sum over frames."""

    terms: Array
    """``(bands, sources, 2, I * I)``: the sums of ``v_j S^-1 C S^-1`` and ``v_j S^-1``, as packed
    planes. They are the negative and the positive term of the gradient in R_j."""
    triangle: Array
    """``(bands, sources, sources, I * I)``: the planes of `pairs` with ``k <= j``, if asked for."""
    power: Array
    """``(sources, bands)``: the sums of ``v_j``, if the pairs were asked for."""

    @cached_property
    def negative(self) -> Array:
        """``(sources, bands, I, I)``: the first of the `terms`."""
        return unpack(self.terms[:, :, 0]).swapaxes(0, 1)

    @cached_property
    def positive(self) -> Array:
        """``(sources, bands, I, I)``: the second of the `terms`."""
        return unpack(self.terms[:, :, 1]).swapaxes(0, 1)

    @cached_property
    def pairs(self) -> Array:
        """``(sources, sources, bands, I, I)``: the sums of ``v_j v_k (S^-1 C S^-1 - S^-1)``."""
        mirrored = self.triangle.swapaxes(1, 2) * (1 - np.eye(len(self.power)))[..., None]
        return np.moveaxis(unpack(self.triangle + mirrored), 0, 2)


class Likelihood:
    """The `Objective` of eq. 16, for the spatial covariances and the noise that were last set.

    ``observed`` is C as ``(bands, I * I, frames)`` packed planes (see `spatial.hermitian`), and
    ``weight`` is ``(bands, frames)``. ``gate`` is a fixed ``(sources, bands, frames)`` mask that
    multiplies the power. ``noise`` is the ``(bands,)`` power of the noise in each channel.
    """

    is_static = True
    """Whether every R_j is the same in all frames."""

    def __init__(self, observed: Array, weight: Array, gate: Array | None = None) -> None:
        self.observed = np.ascontiguousarray(observed, np.float32)
        self.weight = np.ascontiguousarray(weight, np.float32)
        self.gate = _OPEN if gate is None else np.ascontiguousarray(gate, np.float32)
        self.noise = np.zeros(len(observed), np.float32)
        self.ranks: Sequence[int] = ()

    @property
    def channels(self) -> int:
        return isqrt(self.observed.shape[1])

    def stereo_data(self) -> tuple[Array, Array, Array, Array, Array, Array]:
        """The arguments of `stereo.gradient` that are the same for every tile."""
        return self.observed, self.weight, self.gate, *self._stereo_constants, self.noise

    def set_spatial(self, covariances: Sequence[Array], ranks: Sequence[int]) -> None:
        """Take each source's R_j, as ``(bands, I, I)`` or as one matrix for all bands.
        ``spatial`` is ``(bands, sources, I, I)``."""
        self.ranks = ranks
        channels = self.channels
        self.spatial = np.empty((len(self.weight), len(ranks), channels, channels), np.complex128)
        for source, covariance in enumerate(covariances):
            self.spatial[:, source] = covariance
        if channels == 1:
            self._mono_gains = np.ascontiguousarray(self.spatial[..., 0, 0].real, np.float32)
        elif channels == 2:
            self.packed, adjugate, pairs = stereo.constants(self.spatial)
            self._stereo_constants = (adjugate, pairs)

    def gated(self, power: Array, bands: slice, frames: slice) -> Array:
        """The ``(sources, bands, frames)`` power of a tile, times the gate there."""
        return power if self.gate is _OPEN else power * self.gate[:, bands, frames]

    def gradient(self, tile: Tile, *, with_cost: bool) -> float:
        """Fill in ``tile.gradient`` and return the tile's cost, or zero if it is not wanted."""
        trace, det = self._run_kernel(tile)
        if not with_cost:
            return 0.0
        log_det = np.log(det, out=det)
        log_det *= self.weight[tile.bands, tile.frames]
        return trace + float(log_det.sum())

    def _run_kernel(self, tile: Tile) -> tuple[float, Array]:
        """The weighted sum of ``tr(S^-1 C)``, and ``det S`` as ``(bands, frames)``.

        Also fills in ``tile.gradient``.
        """
        corner = (tile.bands.start, tile.frames.start)
        channels = self.spatial.shape[-1]
        det = np.empty(tile.power.shape[1:], np.float32 if channels <= 2 else np.float64)
        data = (self.observed, self.weight, self.gate, *corner, tile.power)
        outputs = (tile.gradient, det)
        if channels == 1:
            return mono.gradient(*data, self._mono_gains, self.noise, *outputs), det
        if channels == 2:
            return stereo.gradient(*data, *self._stereo_constants, self.noise, *outputs), det
        power = self.gated(tile.power, tile.bands, tile.frames)
        by_band = np.ascontiguousarray(power.swapaxes(0, 1))
        trace = general.gradient(
            self.observed, self.weight, *corner, by_band, self.spatial, self.noise, *outputs
        )
        if self.gate is not _OPEN:
            gate = self.gate[:, None, tile.bands, tile.frames]
            np.multiply(tile.gradient, gate, out=tile.gradient)
        return trace, det

    def moments(self, models: Sequence[SpectralModel], *, with_pairs: bool) -> Moments:
        """The statistics under these models. Only eqs. 26 and 27 need `Moments.pairs`."""
        band_count, sources = self.spatial.shape[:2]
        planes = self.observed.shape[1]
        terms = np.zeros((band_count, sources, 2, planes))
        pairs = np.zeros((band_count if with_pairs else 0, sources, sources, planes))
        total_power = np.zeros((sources, band_count))

        def accumulate(strip: Strip) -> None:
            for bands, frames in strip:
                power = self.gated(power_of(models, bands, frames), bands, frames)
                data = (self.observed, self.weight, bands.start, frames.start)
                if self.spatial.shape[-1] == 2:
                    stereo.moments(*data, power, self.packed, self.noise, terms, pairs)
                else:
                    by_band = np.ascontiguousarray(power.swapaxes(0, 1))
                    general.moments(*data, by_band, self.spatial, self.noise, terms, pairs)
                if with_pairs:
                    weight = self.weight[bands, frames]
                    total_power[:, bands] += np.einsum("jfn,fn->jf", power, weight)

        parallel_map(accumulate, strips(self.weight.shape, UpdateGroup.SPECTRA))
        return Moments(terms, pairs, total_power)

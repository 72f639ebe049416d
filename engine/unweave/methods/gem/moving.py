"""GEM's cost and filter in stereo, where some sources move.

Such a source's covariance gains a term for each frame: ``R_jfn = R_jf + a_jfn a_jfn^H``, where a
is the steering vector of its path. Planes are packed as in `spatial.hermitian`.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from unweave.arrays import TINY, Array
from unweave.methods.gem.likelihood import Likelihood, Moments
from unweave.methods.gem.tiles import SpectralModel, Strip, Tile, UpdateGroup, power_of, strips
from unweave.project.guides import Position
from unweave.runtime.kernels import kernel
from unweave.runtime.threads import parallel_map
from unweave.spatial.analysis import Analysis
from unweave.spatial.steering import pan_angle, pans_along, steering
from unweave.transforms.bands import Bands

_DIFFUSE_SHARE = 1e-6
"""Of each source's power, in the filter, so that float32 can invert the model."""


class MovingLikelihood(Likelihood):
    """``paths`` has the position of each source that moves, by its index."""

    is_static = False

    def __init__(
        self,
        analysis: Analysis,
        weight: Array,
        gate: Array | None,
        sources: int,
        paths: Mapping[int, Position],
    ) -> None:
        super().__init__(analysis.covariance, weight, gate)
        self._gains = np.zeros((sources, 2, len(analysis.times)), np.float32)
        """The cosine and the sine of each source's pan in each frame. Zero if it rests."""
        self._phasors = np.ones((sources, len(analysis.bands)), np.complex64)
        """The right channel's, by its delay and polarity."""
        for source, position in paths.items():
            angle = pan_angle(pans_along(position, analysis.times))
            self._gains[source] = np.cos(angle), np.sin(angle)
            centred = Position(0, position.delay_ms, inverted=position.inverted)
            self._phasors[source] = steering(centred, analysis.bands.frequencies)[:, 1] * 2**0.5

    def _run_kernel(self, tile: Tile) -> tuple[float, Array]:
        power = self.gated(tile.power, tile.bands, tile.frames)
        planes, det, trace = self._terms(power, tile.bands, tile.frames)
        _traces(planes, *self._geometry(tile.bands, tile.frames), tile.gradient)
        for term in range(2):
            tile.gradient[:, term] = self.gated(tile.gradient[:, term], tile.bands, tile.frames)
        return trace, det

    def moments(self, models: Sequence[SpectralModel], *, with_pairs: bool) -> Moments:
        """Without the pairs, so only for full-rank models."""
        assert not with_pairs
        terms = np.zeros((*self.spatial.shape[:2], 2, 4))

        def accumulate(strip: Strip) -> None:
            for bands, frames in strip:
                power = self.gated(power_of(models, bands, frames), bands, frames)
                planes, _, _ = self._terms(power, bands, frames)
                by_band = planes.reshape(len(planes), 8, -1).swapaxes(1, 2)
                terms[bands] += (power.swapaxes(0, 1) @ by_band).reshape(len(planes), -1, 2, 4)

        parallel_map(accumulate, strips(self.weight.shape, UpdateGroup.SPECTRA))
        return Moments(terms, np.zeros(0), np.zeros(0))

    def images(self, spectrum: Array, power: Array, bands: Bands, frames: slice) -> Array:
        """As `spatial.wiener.wiener` gives them, with the filter of each bin's own band."""
        band_of_bin = np.asarray(bands.windows.argmax(axis=0)).ravel()
        shares = (power + np.float32(TINY)) / (power + np.float32(TINY)).sum(axis=0)
        at_rest = self.packed[band_of_bin].astype(np.float32).transpose(1, 2, 0)[..., None]
        cosine, sine = self._gains[:, :, None, frames].swapaxes(0, 1)
        shares = shares[:, band_of_bin]
        left = shares * (at_rest[:, 0] + cosine**2 + np.float32(_DIFFUSE_SHARE))
        right = shares * (at_rest[:, 3] + sine**2 + np.float32(_DIFFUSE_SHARE))
        turned = self._phasors[:, band_of_bin, None].conj() * (cosine * sine)
        cross = shares * (at_rest[:, 1] + 1j * at_rest[:, 2] + turned)
        a, b, c = (plane.sum(axis=0) for plane in (left, cross, right))
        det = np.maximum(a * c - np.abs(b) ** 2, _DIFFUSE_SHARE * a * c)
        first = (c * spectrum[0] - b * spectrum[1]) / det
        second = (a * spectrum[1] - b.conj() * spectrum[0]) / det
        return np.stack([left * first + cross * second, cross.conj() * first + right * second], 1)

    def _geometry(self, bands: slice, frames: slice) -> tuple[Array, Array, Array]:
        parts = self.packed[bands], self._gains[..., frames], self._phasors[:, bands]
        at_rest, gains, phasors = map(np.ascontiguousarray, parts)
        return at_rest, gains, phasors

    def _terms(self, power: Array, bands: slice, frames: slice) -> tuple[Array, Array, float]:
        """``(bands, 2, 4, frames)``: the weighted ``S^-1 C S^-1`` and ``S^-1``; ``det S``; and the
        weighted sum of ``tr(S^-1 C)``."""
        _, rows, columns = power.shape
        planes, det = np.empty((rows, 2, 4, columns), np.float32), np.empty((rows, columns))
        data = self.observed[bands, :, frames], self.weight[bands, frames], power
        observed, weight, power = map(np.ascontiguousarray, data)
        geometry = self._geometry(bands, frames)
        trace = _precision(observed, weight, power, *geometry, self.noise[bands], planes, det)
        return planes, det, trace


@kernel
def _precision(
    observed: Array,
    weight: Array,
    power: Array,
    at_rest: Array,
    gains: Array,
    phasors: Array,
    noise: Array,
    planes: Array,
    det: Array,
) -> float:
    sources, bands, frames = power.shape
    model = np.empty((4, frames))
    total = 0.0
    for f in range(bands):
        for n in range(frames):
            model[0, n], model[1, n], model[2, n], model[3, n] = noise[f], 0.0, 0.0, noise[f]
        for j in range(sources):
            r0, r1, r2, r3 = at_rest[f, j, 0], at_rest[f, j, 1], at_rest[f, j, 2], at_rest[f, j, 3]
            phasor = phasors[j, f]
            for n in range(frames):
                v, cosine, sine = power[j, f, n], float(gains[j, 0, n]), float(gains[j, 1, n])
                model[0, n] += v * (r0 + cosine * cosine)
                model[1, n] += v * (r1 + cosine * sine * phasor.real)
                model[2, n] += v * (r2 - cosine * sine * phasor.imag)
                model[3, n] += v * (r3 + sine * sine)
        for n in range(frames):
            det[f, n] = model[0, n] * model[3, n] - model[1, n] ** 2 - model[2, n] ** 2
            scale, w = 1 / det[f, n], weight[f, n]
            p0, p1, p2, p3 = model[3, n], -model[1, n], -model[2, n], model[0, n]
            p0, p1, p2, p3 = p0 * scale, p1 * scale, p2 * scale, p3 * scale
            c0, c1 = observed[f, 0, n], observed[f, 1, n]
            c2, c3 = observed[f, 2, n], observed[f, 3, n]
            trace = p0 * c0 + p3 * c3 + 2 * (p1 * c1 + p2 * c2)
            total += w * trace
            # For 2 x 2 matrices, P C P = tr(P C) P - det(P) adj(C).
            planes[f, 0, 0, n] = w * (trace * p0 - scale * c3)
            planes[f, 0, 1, n] = w * (trace * p1 + scale * c1)
            planes[f, 0, 2, n] = w * (trace * p2 + scale * c2)
            planes[f, 0, 3, n] = w * (trace * p3 - scale * c0)
            planes[f, 1, 0, n], planes[f, 1, 1, n] = w * p0, w * p1
            planes[f, 1, 2, n], planes[f, 1, 3, n] = w * p2, w * p3
    return total


@kernel
def _traces(planes: Array, at_rest: Array, gains: Array, phasors: Array, out: Array) -> None:
    """``out[j, term]``: the trace of R_j times each of the two terms."""
    sources, _, bands, frames = out.shape
    for f in range(bands):
        for j in range(sources):
            r0, r1, r2, r3 = at_rest[f, j, 0], at_rest[f, j, 1], at_rest[f, j, 2], at_rest[f, j, 3]
            phasor = phasors[j, f]
            for term in range(2):
                p = planes[f, term]
                for n in range(frames):
                    cosine, sine = float(gains[j, 0, n]), float(gains[j, 1, n])
                    direct = (r0 + cosine * cosine) * p[0, n] + (r3 + sine * sine) * p[3, n]
                    real = (r1 + cosine * sine * phasor.real) * p[1, n]
                    imag = (r2 - cosine * sine * phasor.imag) * p[2, n]
                    out[j, term, f, n] = max(direct + 2 * (real + imag), 0.0)

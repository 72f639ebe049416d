"""The E-step for many channels and free powers, on single bins.

`methods.gem.general` takes a covariance at each point, which for 8 channels is 8 times the sound
and twice the work. Here each point is a vector. Matrices are packed as in `spatial.hermitian`.
"""

from typing import NamedTuple

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel
from unweave.spatial.hermitian import pack

NOISE = 1e-10
"""The power of the noise in each channel, which keeps silence invertible."""
_MISSING = 1e5
"""That in a channel whose file has not begun, or has ended. So loud a noise leaves it out."""
_LANES = 32
_TILE = 384
"""The frames that are worked on at once, so that their planes stay in the cache."""


class Moments(NamedTuple):
    """With ``S = sum_j v_j R_j + NOISE I`` and ``z = S^-1 x``."""

    powers: Array
    """``(bins, sources, frames)``: v after its updates."""
    whitened: Array
    """``(bins, channels, frames)``: z."""
    terms: Array
    """``(bins, sources, 2, I * I)``: the sums over frames of ``v_j z z^H`` and ``v_j S^-1``."""


def updated_powers(spectrum: Array, powers: Array, spatial: Array, updates: int) -> Array:
    """Only the powers of the `moments`, which saves their last E-step."""
    return _run(spectrum, powers, spatial, updates, steps=updates, with_terms=False).powers


def moments(
    spectrum: Array, powers: Array, spatial: Array, *, updates: int, with_terms: bool = False
) -> Moments:
    """Update the powers so many times, and take the moments.

    ``spectrum`` is x, ``(bins, channels, frames)``. ``powers`` is v, and ``spatial`` is R,
    ``(bins, sources, I, I)``. The update is eq. 30 of Ozerov et al. 2012 for a free power, in the
    form that cannot raise the cost:

        v_j *= sqrt(z^H R_j z / tr(S^-1 R_j))
    """
    return _run(spectrum, powers, spatial, updates, steps=updates + 1, with_terms=with_terms)


def _run(
    spectrum: Array, powers: Array, spatial: Array, updates: int, *, steps: int, with_terms: bool
) -> Moments:
    bins, sources, channels, _ = spatial.shape
    packed = pack(spatial).astype(np.float32)
    counted = packed * (2 - np.eye(channels, dtype=np.float32).ravel())
    result = Moments(
        np.array(powers, np.float32, order="C"),
        np.empty(spectrum.shape, np.complex64),
        np.zeros((bins * with_terms, sources, 2, channels**2), np.float32),
    )
    noise = np.where(spectrum.any(axis=0), NOISE, _MISSING).astype(np.float32)
    spectrum = np.ascontiguousarray(spectrum, np.complex64)
    _moments(spectrum, noise, packed, counted, updates, steps, *result)
    return result


@kernel
def _moments(
    spectrum: Array,
    noise: Array,
    packed: Array,
    counted: Array,
    updates: int,
    steps: int,
    powers: Array,
    whitened: Array,
    terms: Array,
) -> None:
    bins, channels, frames = spectrum.shape
    tiles = -(-frames // _TILE)
    size = -(-frames // (tiles * _LANES)) * _LANES
    for first in range(0, frames, size):
        count = min(size, frames - first)
        x = np.zeros((2, channels, size), np.float32)
        z = np.empty_like(x)
        v = np.zeros((powers.shape[1], size), np.float32)
        inverse = np.zeros((channels * channels, size), np.float32)
        outer = np.empty_like(inverse)
        for f in range(bins):
            for i in range(channels):
                for n in range(count):
                    x[0, i, n] = spectrum[f, i, first + n].real
                    x[1, i, n] = spectrum[f, i, first + n].imag
            for j in range(len(v)):
                for n in range(size):  # the frames that fill the tile up have no sound
                    v[j, n] = powers[f, j, first + n] if n < count else np.float32(1)
            for update in range(steps):
                np.dot(packed[f].T, v, inverse)
                for i in range(channels):
                    diagonal, own = inverse[i * channels + i], noise[i, first:]
                    for n in range(count):
                        diagonal[n] += own[n]
                _invert(inverse, z)
                _multiply(inverse, x, z)
                if update < updates or len(terms):
                    _outer(z, outer)
                if update < updates:
                    negative, positive = counted[f] @ outer, counted[f] @ inverse
                    for j in range(len(v)):
                        for n in range(size):
                            ratio = negative[j, n] / max(positive[j, n], np.float32(1e-20))
                            v[j, n] *= np.sqrt(min(max(ratio, np.float32(1e-4)), np.float32(1e4)))
            for i in range(channels):
                for n in range(count):
                    whitened[f, i, first + n] = complex(z[0, i, n], z[1, i, n])
            for j in range(len(v)):
                for n in range(count):
                    powers[f, j, first + n] = v[j, n]
                for n in range(count, size):
                    v[j, n] = 0
            if len(terms):
                negative, positive = v @ outer.T, v @ inverse.T
                for j in range(len(v)):
                    for plane in range(len(outer)):
                        terms[f, j, 0, plane] += negative[j, plane]
                        terms[f, j, 1, plane] += positive[j, plane]


@kernel
def _invert(planes: Array, column: Array) -> None:
    """Invert packed matrices in place, by the sweep operator, which keeps
    them Hermitian. ``column`` is ``(2, I, frames)`` of room."""
    _, size, frames = column.shape
    for p in range(size):
        pivot = planes[p * size + p]
        for n in range(frames):
            pivot[n] = np.float32(1) / max(pivot[n], np.float32(NOISE))
        for i in range(size):
            real, imag = planes[min(i, p) * size + max(i, p)], planes[max(i, p) * size + min(i, p)]
            sign = np.float32(1 if i < p else -1)
            a, b = column[0, i], column[1, i]
            for n in range(frames if i != p else 0):
                a[n], b[n] = real[n], sign * imag[n]
                real[n] *= pivot[n]
                imag[n] *= pivot[n]
        for i in range(size):
            for k in range(i, size):
                if p in (i, k):
                    continue
                a, b, c, d = column[0, i], column[1, i], column[0, k], column[1, k]
                real, imag = planes[i * size + k], planes[k * size + i]
                for n in range(frames):
                    real[n] -= (a[n] * c[n] + b[n] * d[n]) * pivot[n]
                for n in range(frames if i != k else 0):
                    imag[n] -= (b[n] * c[n] - a[n] * d[n]) * pivot[n]
        for n in range(frames):
            pivot[n] = -pivot[n]
    for plane in range(len(planes)):
        for n in range(frames):
            planes[plane, n] = -planes[plane, n]


@kernel
def _multiply(planes: Array, x: Array, out: Array) -> None:
    """Packed matrices times ``(2, I, frames)`` vectors, as real and imaginary parts."""
    _, size, frames = x.shape
    for i in range(size):
        re, im = out[0, i], out[1, i]
        for n in range(frames):
            re[n], im[n] = 0, 0
        for k in range(size):
            real, imag = planes[min(i, k) * size + max(i, k)], planes[max(i, k) * size + min(i, k)]
            sign = np.float32(np.sign(k - i))
            a, b = x[0, k], x[1, k]
            for n in range(frames):
                re[n] += real[n] * a[n] - sign * imag[n] * b[n]
                im[n] += real[n] * b[n] + sign * imag[n] * a[n]


@kernel
def _outer(z: Array, planes: Array) -> None:
    """``z z^H`` of ``(2, I, frames)`` vectors, packed."""
    _, size, frames = z.shape
    for i in range(size):
        for k in range(i, size):
            a, b, c, d = z[0, i], z[1, i], z[0, k], z[1, k]
            real, imag = planes[i * size + k], planes[k * size + i]
            for n in range(frames):
                imag[n] = b[n] * c[n] - a[n] * d[n]
            for n in range(frames):
                real[n] = a[n] * c[n] + b[n] * d[n]

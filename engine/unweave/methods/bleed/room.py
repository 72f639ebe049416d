"""Learning each source's spatial covariance in a band of bins, and filtering with it.

Free powers can explain anything, so between their updates they are averaged with their neighbours
in time, and drawn towards how active their source is in the whole band.
"""

import numpy as np

from unweave.arrays import Array
from unweave.methods.bleed.likelihood import moments, updated_powers
from unweave.spatial.hermitian import adjoint, trace, unpack

ITERATIONS = 8
_UPDATES = 2
"""Of the powers, in each iteration."""
_FILTER_ROUNDS = 4
_SURENESS = 8
"""The exponent of a source's share, by which a point counts for its first covariance."""
_PRIOR_POINTS = 3.0
"""The interference matrix counts for so many sure points."""
_LOADING = 1e-4
"""Of each covariance's diagonal, against its trace. With less, float32 could not invert it."""
_ACTIVITY = 0.2
"""The exponent with which a power is drawn to its source's activity."""
_FLOOR = np.float32(1e-12)


def first_covariances(spectrum: Array, powers: Array, leaks: Array) -> Array:
    """R from the points that are surely each source's. ``leaks`` is ``(bins, channels, sources)``
    in magnitude. Where there are no such points, they are R's diagonal."""
    shares = powers / (powers.sum(axis=1, keepdims=True) + _FLOOR)
    loudness = (spectrum.real**2 + spectrum.imag**2).mean(axis=1, keepdims=True)
    weights = np.maximum(shares, 1e-3) ** _SURENESS / (loudness + 1e-6)
    conjugate = adjoint(spectrum)
    sums = np.stack([(spectrum * each[:, None]) @ conjugate for each in weights.swapaxes(0, 1)], 1)
    prior = leaks.swapaxes(1, 2)[..., None] ** 2 * np.eye(spectrum.shape[1], dtype=np.float32)
    return _conditioned(sums + np.float32(_PRIOR_POINTS) * prior, leaks)


def updated_covariances(spatial: Array, terms: Array, frames: int) -> Array:
    """The M-step for a full-rank R (Ozerov et al. 2018, section 1.4), from `Moments.terms`:

    R_j += R_j (sum_n v_j (z z^H - S^-1)) R_j / frames
    """
    gradient = unpack(terms[:, :, 0] - terms[:, :, 1]).astype(np.complex64)
    return np.asarray(spatial + spatial @ gradient @ spatial / frames)


def learn_covariances(
    spectrum: Array, powers: Array, leaks: Array, iterations: int
) -> tuple[Array, Array]:
    """R, and the powers that go with it."""
    spatial = first_covariances(spectrum, powers, leaks)
    for _ in range(iterations):
        found = moments(spectrum, _smoothed(powers), spatial, updates=_UPDATES, with_terms=True)
        powers = found.powers
        spatial = _conditioned(updated_covariances(spatial, found.terms, powers.shape[2]), leaks)
    return spatial, powers


def wiener_factors(spectrum: Array, powers: Array, spatial: Array) -> tuple[Array, Array]:
    """v and z, of which source j's image is ``v_j R_j z`` (Ozerov et al. 2012, eq. 31)."""
    for _ in range(_FILTER_ROUNDS - 1):
        powers = updated_powers(spectrum, _smoothed(powers), spatial, _UPDATES)
    powers, whitened, _ = moments(spectrum, _smoothed(powers), spatial, updates=_UPDATES)
    return powers, whitened


def _conditioned(spatial: Array, leaks: Array) -> Array:
    """Hermitian, loaded, and with a mean power of one in each source's own microphones."""
    spatial = (spatial + adjoint(spatial)) / 2
    is_own = (leaks == leaks.max(axis=1, keepdims=True)).swapaxes(1, 2)
    diagonal = np.einsum("fjii->fji", spatial).real
    own = (diagonal * is_own).sum(axis=2) / is_own.sum(axis=2, dtype=np.float32)
    spatial = spatial / (own[..., None, None] + _FLOOR)
    loading = (_LOADING * trace(spatial))[..., None, None]
    return np.asarray(spatial + loading * np.eye(spatial.shape[-1], dtype=np.float32))


def _smoothed(powers: Array) -> Array:
    around = 2 * powers
    around[..., 1:] += powers[..., :-1]
    around[..., :-1] += powers[..., 1:]
    powers = around / 4
    total = powers.sum(axis=1, keepdims=True) + _FLOOR
    activity = (powers * total ** np.float32(-0.7)).sum(axis=0) + _FLOOR
    return np.asarray(powers * (activity / activity.max(axis=0)) ** np.float32(_ACTIVITY))

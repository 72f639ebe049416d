"""PROJET's multiplicative updates (FitzGerald et al. 2016, tables I to III).

For one band, ``gains[m, j]`` is the paper's ``k_m^T Q_j``, ``observed[m]`` is ``v_m`` and
``sigma_m = sum_j gains[m, j] P_j``. Every rule splits the cost's gradient in ``sigma`` into a part
that falls and a part that rises, carries both back to a parameter, and steps by their ratio.
"""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array
from unweave.project.values import Projet
from unweave.runtime.kernels import kernel

_KL, _BETA, _CAUCHY, _CAUCHY_ME = range(4)
_TILE = 256
FLOOR = np.float32(1e-9)
"""Data are scaled to about one, and no power goes below this."""


@dataclass(frozen=True)
class Rule:
    code: int
    alpha: float
    beta: float

    @classmethod
    def of(cls, settings: Projet) -> "Rule":
        if settings.update == "beta":
            return cls(_KL if settings.beta == 1 else _BETA, settings.alpha, settings.beta)
        return cls(_CAUCHY if settings.update == "cauchy" else _CAUCHY_ME, 1.0, 0.0)

    def ratio(self, falls: Array, rises: Array) -> Array:
        """What a parameter is multiplied by."""
        ratio: Array = (falls + 1e-30) / (rises + 1e-30)
        if self.code == _CAUCHY_ME:  # table III, with b = falls and a = rises / 4
            return np.asarray(4 * ratio / (1 + np.sqrt(1 + 8 * ratio)))
        return ratio

    def cost(self, observed: Array, model: Array) -> float:
        """The mean beta divergence, or eq. 30, each without the terms that hold only data."""
        v, sigma, beta = observed.astype(np.float64), model.astype(np.float64), self.beta
        if self.code in (_CAUCHY, _CAUCHY_ME):
            return float(np.mean(1.5 * np.log(v**2 + sigma**2) - np.log(sigma)))
        if beta == 0:
            return float(np.mean(v / sigma + np.log(sigma)))
        if beta == 1:
            return float(np.mean(sigma - v * np.log(sigma)))
        return float(np.mean(sigma**beta / beta - v * sigma ** (beta - 1) / (beta - 1)))


def fit_free(observed: Array, gains: Array, rule: Rule, iterations: int) -> Array:
    """Unconstrained ``(bands, sources, frames)`` powers for ``(bands, projections, frames)``.

    Bins are independent, so each is scaled to a mean of one and run through all its iterations
    while it is in the cache. The result does not depend on which other bins are there.
    """
    level = observed.mean(axis=1, keepdims=True) + np.float32(1e-30)
    power = np.empty((len(observed), gains.shape[2], observed.shape[2]), np.float32)
    _fit_free(observed / level, gains, rule.code, np.float32(rule.beta), iterations, power)
    power *= level
    return power


def gradient(observed: Array, model: Array, rule: Rule) -> Array:
    """The falling and the rising part for each ``sigma``, stacked on a new first axis."""
    parts = np.ones((2, *observed.shape), np.float32)
    falls, rises = parts.reshape(2, -1)
    _parts(observed.ravel(), model.ravel(), rule.code, np.float32(rule.beta), falls, rises)
    return parts


@kernel
def _parts(v: Array, sigma: Array, code: int, beta: np.float32, falls: Array, rises: Array) -> None:
    one = np.float32(1)
    if code == _KL:  # the rising part is one
        for n in range(len(v)):
            falls[n] = v[n] / sigma[n]
    elif code == _BETA and beta == 0:
        for n in range(len(v)):
            rises[n] = one / sigma[n]
            falls[n] = v[n] * rises[n] * rises[n]
    elif code == _BETA:
        for n in range(len(v)):
            rises[n] = sigma[n] ** (beta - one)
            falls[n] = v[n] * rises[n] / sigma[n]
    else:  # eqs. 31 and 32
        for n in range(len(v)):
            falls[n] = one / sigma[n]
            rises[n] = np.float32(3) * sigma[n] / (v[n] * v[n] + sigma[n] * sigma[n])


@kernel
def _product(matrix: Array, rows: Array, out: Array) -> None:
    """``out = matrix @ rows + FLOOR``, four rows to a pass."""
    count, zero = len(rows), np.float32(0)
    for i in range(len(out)):
        target, weights = out[i], matrix[i]
        for k in range(0, count, 4):
            k1, k2, k3 = min(k + 1, count - 1), min(k + 2, count - 1), min(k + 3, count - 1)
            r0, r1, r2, r3 = rows[k], rows[k1], rows[k2], rows[k3]
            w0 = weights[k]
            w1 = weights[k1] if k + 1 < count else zero
            w2 = weights[k2] if k + 2 < count else zero
            w3 = weights[k3] if k + 3 < count else zero
            if k == 0:
                for n in range(len(target)):
                    target[n] = FLOOR + w0 * r0[n] + w1 * r1[n] + w2 * r2[n] + w3 * r3[n]
            else:
                for n in range(len(target)):
                    target[n] += w0 * r0[n] + w1 * r1[n] + w2 * r2[n] + w3 * r3[n]


@kernel
def _fit_free(
    observed: Array, gains: Array, code: int, beta: np.float32, iterations: int, out: Array
) -> None:
    bands, count, frames = observed.shape
    sources, one = gains.shape[2], np.float32(1)
    tiles = -(-frames // _TILE)
    width = -(-frames // (16 * tiles)) * 16  # whole vectors, so that every bin is rounded alike
    v, sigma = np.ones((count, width), np.float32), np.empty((count, width), np.float32)
    falls, rises = np.empty_like(v), np.ones_like(v)
    power = np.empty((sources, width), np.float32)
    down, up = np.empty_like(power), np.empty_like(power)
    p, d, u = power.ravel(), down.ravel(), up.ravel()
    for band in range(bands):
        forward = gains[band]
        back = forward.T.copy()
        for start in range(0, frames, width):
            used = min(width, frames - start)
            for m in range(count):
                for n in range(used):
                    v[m, n] = observed[band, m, start + n] + FLOOR
            for n in range(len(p)):
                p[n] = one / np.float32(sources)
            for iteration in range(iterations):
                _product(forward, power, sigma)
                _parts(v.ravel(), sigma.ravel(), code, beta, falls.ravel(), rises.ravel())
                _product(back, falls, down)
                if code != _KL or iteration == 0:
                    _product(back, rises, up)
                if code == _CAUCHY_ME:
                    for n in range(len(p)):
                        ratio = d[n] / u[n]
                        step = np.float32(4) * ratio / (one + np.sqrt(one + np.float32(8) * ratio))
                        p[n] = max(p[n] * step, FLOOR)
                else:
                    for n in range(len(p)):
                        p[n] = max(p[n] * d[n] / u[n], FLOOR)
            for j in range(sources):
                for n in range(used):
                    out[band, j, start + n] = power[j, n]

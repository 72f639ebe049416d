"""PROJET's multiplicative updates (FitzGerald et al. 2016, tables I to III).

For one band, ``gains[m, j]`` is the paper's ``k_m^T Q_j``, ``observed[m]`` is ``v_m`` and
``sigma_m = sum_j gains[m, j] P_j``. Every rule splits the cost's gradient in ``sigma`` into a
negative and a positive term, carries both back to a parameter by the chain rule, and multiplies
the parameter by their ratio:

    rule                        negative               positive
    beta divergence, table I    v sigma^(beta - 2)     sigma^(beta - 1)
    Cauchy, tables II and III   1 / sigma              3 sigma / (v^2 + sigma^2)
"""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array
from unweave.project.settings import Projet
from unweave.runtime.kernels import kernel
from unweave.runtime.vectors import LANES, at_least, load, single, store

# The rules, as numbers that a kernel can take.
_KL = 0  # the beta divergence at a beta of one, which needs less work
_BETA = 1
_CAUCHY = 2  # the heuristic of table II
_CAUCHY_ME = 3  # the majorisation-equalisation of table III

_TILE_FRAMES = 256
"""Frames of one band that go through all their iterations together, while in the cache."""
_VECTOR_FRAMES = 16
"""The unit of a tile's length: whole SIMD vectors, so that every point is rounded alike."""
_SOURCES_IN_REGISTERS = 4
FLOOR = np.float32(1e-9)
"""The floor of every power. Data are scaled to about one."""


@dataclass(frozen=True)
class Rule:
    """A cost, and the multiplicative update that lowers it."""

    code: int
    alpha: float
    """The exponent of the projections' magnitudes: one fits magnitudes, and two fits powers."""
    beta: float
    """The divergence's beta: zero is Itakura-Saito, one Kullback-Leibler, and two Euclidean."""

    @classmethod
    def of(cls, settings: Projet) -> "Rule":
        """The rule that the settings ask for. The Cauchy distribution has an alpha of one."""
        if settings.update == "beta":
            code = _KL if settings.beta == 1 else _BETA
            return cls(code, alpha=settings.alpha, beta=settings.beta)
        code = _CAUCHY if settings.update == "cauchy" else _CAUCHY_ME
        return cls(code, alpha=1.0, beta=0.0)

    def ratio(self, negative: Array, positive: Array) -> Array:
        """What a parameter is multiplied by, given the two terms of its gradient."""
        ratio: Array = (negative + 1e-30) / (positive + 1e-30)
        if self.code == _CAUCHY_ME:
            # Table III: b / (a + sqrt(a^2 + 2 a b)), with b = negative and a = positive / 4.
            return np.asarray(4 * ratio / (1 + np.sqrt(1 + 8 * ratio)))
        return ratio

    def cost(self, observed: Array, model: Array) -> float:
        """The mean beta divergence, or eq. 30, each without the terms that hold only data."""
        v = observed.astype(np.float64)
        sigma = model.astype(np.float64)
        beta = self.beta
        if self.code in (_CAUCHY, _CAUCHY_ME):
            return float(np.mean(1.5 * np.log(v**2 + sigma**2) - np.log(sigma)))
        if beta == 0:
            return float(np.mean(v / sigma + np.log(sigma)))
        if beta == 1:
            return float(np.mean(sigma - v * np.log(sigma)))
        return float(np.mean(sigma**beta / beta - v * sigma ** (beta - 1) / (beta - 1)))


def fit_free(observed: Array, gains: Array, rule: Rule, iterations: int) -> Array:
    """Free ``(bands, sources, frames)`` powers for ``(bands, projections, frames)`` observations.

    ``gains`` is ``(bands, projections, sources)``. Points are independent, so each is scaled to a
    mean of one and run through all its iterations while it is in the cache. The result does not
    depend on which other points are there.
    """
    level = observed.mean(axis=1, keepdims=True) + np.float32(1e-30)
    power = np.empty((len(observed), gains.shape[2], observed.shape[2]), np.float32)
    if rule.code == _KL and gains.shape[2] <= _SOURCES_IN_REGISTERS:
        _fit_four_by_kl(
            np.ascontiguousarray(observed / level, np.float32), gains, iterations, power
        )
    else:
        _fit_free(observed / level, gains, rule.code, np.float32(rule.beta), iterations, power)
    power *= level
    return power


def gradient(observed: Array, model: Array, rule: Rule) -> Array:
    """``(2, *model.shape)``: the negative and the positive term of the gradient in ``sigma``."""
    terms = np.ones((2, *observed.shape), np.float32)
    negative, positive = terms.reshape(2, -1)
    _gradient_terms(
        observed.ravel(), model.ravel(), rule.code, np.float32(rule.beta), negative, positive
    )
    return terms


@kernel
def _gradient_terms(
    v: Array, sigma: Array, code: int, beta: np.float32, negative: Array, positive: Array
) -> None:
    """Write both terms for flat arrays. Under KL, ``positive`` must hold ones already."""
    one = np.float32(1)
    if code == _KL:
        for n in range(len(v)):
            negative[n] = v[n] / sigma[n]
    elif code == _BETA and beta == 0:
        for n in range(len(v)):
            positive[n] = one / sigma[n]
            negative[n] = v[n] * positive[n] * positive[n]
    elif code == _BETA:
        for n in range(len(v)):
            positive[n] = sigma[n] ** (beta - one)
            negative[n] = v[n] * positive[n] / sigma[n]
    else:  # eqs. 31 and 32
        for n in range(len(v)):
            negative[n] = one / sigma[n]
            positive[n] = np.float32(3) * sigma[n] / (v[n] * v[n] + sigma[n] * sigma[n])


@kernel
def _matmul(matrix: Array, rows: Array, out: Array) -> None:
    """Write ``matrix @ rows + FLOOR`` to ``out``, four rows to a pass."""
    count = len(rows)
    zero = np.float32(0)
    for i in range(len(out)):
        target = out[i]
        weights = matrix[i]
        for k in range(0, count, 4):
            k1 = min(k + 1, count - 1)
            k2 = min(k + 2, count - 1)
            k3 = min(k + 3, count - 1)
            r0 = rows[k]
            r1 = rows[k1]
            r2 = rows[k2]
            r3 = rows[k3]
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
    """Write `fit_free`'s powers to ``out``: ``P_j *= ratio(sum_m gains[m, j] gradient_m)``."""
    bands, projections, frames = observed.shape
    sources = gains.shape[2]
    one = np.float32(1)
    tiles = -(-frames // _TILE_FRAMES)
    width = -(-frames // (_VECTOR_FRAMES * tiles)) * _VECTOR_FRAMES
    v = np.ones((projections, width), np.float32)
    sigma = np.empty((projections, width), np.float32)
    negative = np.empty_like(v)
    positive = np.ones_like(v)
    power = np.empty((sources, width), np.float32)
    power_negative = np.empty_like(power)
    power_positive = np.empty_like(power)
    p = power.ravel()
    numerator = power_negative.ravel()
    denominator = power_positive.ravel()
    for band in range(bands):
        forward = gains[band]
        backward = forward.T.copy()
        for start in range(0, frames, width):
            used = min(width, frames - start)
            for m in range(projections):
                for n in range(used):
                    v[m, n] = observed[band, m, start + n] + FLOOR
            for n in range(len(p)):
                p[n] = one / np.float32(sources)
            for iteration in range(iterations):
                _matmul(forward, power, sigma)
                _gradient_terms(
                    v.ravel(), sigma.ravel(), code, beta, negative.ravel(), positive.ravel()
                )
                _matmul(backward, negative, power_negative)
                if code != _KL or iteration == 0:  # under KL this term never changes
                    _matmul(backward, positive, power_positive)
                if code == _CAUCHY_ME:  # as in `Rule.ratio`
                    for n in range(len(p)):
                        ratio = numerator[n] / denominator[n]
                        step = np.float32(4) * ratio / (one + np.sqrt(one + np.float32(8) * ratio))
                        p[n] = max(p[n] * step, FLOOR)
                else:
                    for n in range(len(p)):
                        p[n] = max(p[n] * numerator[n] / denominator[n], FLOOR)
            for j in range(sources):
                for n in range(used):
                    out[band, j, start + n] = power[j, n]


@kernel
def _fit_four_by_kl(observed: Array, gains: Array, iterations: int, out: Array) -> None:
    """`_fit_free` for the usual rule and at most four sources, whose powers then never leave the
    processor's registers. Sources that are not there have no gain."""
    bands, projections, frames = observed.shape
    sources = gains.shape[2]
    forward = np.zeros((projections, _SOURCES_IN_REGISTERS), np.float32)
    backward = np.zeros_like(forward)
    power = np.empty((_SOURCES_IN_REGISTERS, LANES), np.float32)
    for band in range(bands):
        for j in range(sources):
            positive_term = FLOOR
            for m in range(projections):
                positive_term += gains[band, m, j]
            for m in range(projections):
                forward[m, j] = gains[band, m, j]
                backward[m, j] = gains[band, m, j] / positive_term
        for n in range(0, frames, LANES):
            count = frames - n
            p0 = p1 = p2 = p3 = single(1 / sources)
            for _ in range(iterations):
                ratio0 = ratio1 = ratio2 = ratio3 = single(0)
                for m in range(projections):
                    sigma = FLOOR + forward[m, 0] * p0 + forward[m, 1] * p1
                    sigma += forward[m, 2] * p2 + forward[m, 3] * p3
                    negative = (load(observed, (band, m, n), count) + FLOOR) / sigma
                    ratio0 += backward[m, 0] * negative
                    ratio1 += backward[m, 1] * negative
                    ratio2 += backward[m, 2] * negative
                    ratio3 += backward[m, 3] * negative
                p0 = at_least(p0 * ratio0, FLOOR)
                p1 = at_least(p1 * ratio1, FLOOR)
                p2 = at_least(p2 * ratio2, FLOOR)
                p3 = at_least(p3 * ratio3, FLOOR)
            store(power, (0, 0), LANES, p0)
            store(power, (1, 0), LANES, p1)
            store(power, (2, 0), LANES, p2)
            store(power, (3, 0), LANES, p3)
            for j in range(sources):
                store(out, (band, j, n), count, load(power, (j, 0), LANES))

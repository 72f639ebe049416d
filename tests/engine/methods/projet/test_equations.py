"""PROJET's rules against plain transcriptions of the paper's tables."""

import numpy as np
import pytest

from unweave import Position
from unweave.methods.projet.demix import demix
from unweave.methods.projet.fitting import NmfPowers
from unweave.methods.projet.layout import Layout
from unweave.methods.projet.spreads import Spreads
from unweave.methods.projet.updates import Rule, fit_free
from unweave.project.settings import Projet
from unweave.spatial.analysis import band_covariance
from unweave.spatial.steering import steering
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

SETTINGS = {
    "kl": Projet(),
    "is": Projet(alpha=2, beta=0),
    "fractional": Projet(alpha=1.1, beta=0.5),
    "euclidean": Projet(beta=2),
    "cauchy": Projet(update="cauchy"),
    "cauchy-me": Projet(update="cauchy-me"),
}
each_rule = pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
POSITIONS = [Position(-0.7, -0.4), Position(0.1), Position(0.6, 6.25, inverted=True)]
BANDS = pooled(Stft(64, 2, 16000), 0)


def uniform(seed, *shape):
    return np.random.default_rng(seed).uniform(0.1, 1, shape).astype(np.float32)


def factor(settings, v, sigma, gather):
    """What tables I to III multiply a parameter by; ``gather`` is their sum."""
    if settings.update == "beta":
        return gather(sigma ** (settings.beta - 2) * v) / gather(sigma ** (settings.beta - 1))
    if settings.update == "cauchy":
        return gather(1 / sigma) / gather(3 * sigma / (v**2 + sigma**2))
    a = 0.75 * gather(sigma / (sigma**2 + v**2))
    b = gather(1 / sigma)
    return b / (a + np.sqrt(a**2 + 2 * a * b))


def assert_cost_falls(costs, settings):
    assert costs[-1] < costs[0] - 1e-3
    if settings.update != "cauchy":  # the heuristic has no guarantee
        assert np.diff(costs).max() < 1e-6


@each_rule
@pytest.mark.parametrize("sources", [3, 4, 6])
def test_free_powers(settings, sources):
    v = uniform(0, 3, 5, 300)
    k = uniform(1, 3, 5, sources)
    rule = Rule.of(settings)
    p = np.repeat(v.mean(axis=1, keepdims=True, dtype=float), sources, axis=1) / sources
    for _ in range(4):
        p = p * factor(settings, v, k @ p, lambda x: np.einsum("fmj,fmt->fjt", k, x))
    np.testing.assert_allclose(fit_free(v, k, rule, 4), p, rtol=1e-4)
    assert_cost_falls([rule.cost(v, k @ fit_free(v, k, rule, n)) for n in range(15)], settings)


@each_rule
def test_nmf_powers(settings):
    v = uniform(0, 7, 4, 30)
    k = uniform(1, 7, 4, 3)
    w = uniform(2, 3, 7, 2)
    h = uniform(3, 3, 2, 30)
    model = NmfPowers(v, k, Rule.of(settings), w, h)
    model.step()

    def sigma():
        return np.einsum("fmj,jfr,jrt->fmt", k, w, h)

    w = w * factor(settings, v, sigma(), lambda x: np.einsum("fmj,fmt,jrt->jfr", k, x, h))
    h = h * factor(settings, v, sigma(), lambda x: np.einsum("fmj,fmt,jfr->jrt", k, x, w))
    np.testing.assert_allclose(model.spectra, w, rtol=1e-4)
    np.testing.assert_allclose(model.activations, h, rtol=1e-4)
    assert_cost_falls([(model.step(), model.cost())[1] for _ in range(30)], settings)


@each_rule
def test_spreads(settings):
    v = uniform(0, 7, 4, 30)
    k = uniform(1, 7, 4, 9)
    q = uniform(2, 3, 9)
    rule = Rule.of(settings)
    model = Spreads(v, k, rule, q, [True, False, True])
    p = model.power.astype(float)
    model.step()

    def sigma():
        return np.einsum("fml,jl,fjt->fmt", k, q, p)

    p = p * factor(settings, v, sigma(), lambda x: np.einsum("fml,jl,fmt->fjt", k, q, x))
    ratio = factor(settings, v, sigma(), lambda x: np.einsum("fml,fmt,fjt->jl", k, x, p))
    q[[0, 2]] *= ratio[[0, 2]]
    np.testing.assert_allclose(model.spread, q / q.sum(axis=1)[:, None], rtol=1e-4)
    np.testing.assert_allclose(model.model(), sigma(), rtol=1e-4)
    assert_cost_falls([(model.step(), rule.cost(v, model.model()))[1] for _ in range(30)], settings)


def test_each_projection_cancels_its_source_alone():
    rows = Layout.of(POSITIONS).projections(BANDS.frequencies)
    vectors = np.stack([steering(position, BANDS.frequencies) for position in POSITIONS], axis=2)
    passed = np.abs(rows @ vectors)
    assert passed[:, np.eye(3, dtype=bool)].max() < 1e-12
    assert passed[:, ~np.eye(3, dtype=bool)].min() > 0.3


def test_observing_and_demixing_follow_eqs_27_19_and_21():
    projector = Layout.of(POSITIONS).projector(BANDS, 1.3)
    x = (uniform(0, 2, 33, 8) - 1j * uniform(1, 2, 33, 8)).astype(np.complex64)
    c = np.einsum("fmi,ift->fmt", projector.rows, x)
    np.testing.assert_allclose(
        projector.observe(band_covariance(x, BANDS)), np.abs(c) ** 1.3, atol=1e-4
    )
    p = uniform(2, 33, 3, 8)
    k = projector.gains
    masks = np.einsum("fmj,fjt->jfmt", k, p) / (k @ p)
    wanted = np.einsum("fim,jfmt->jift", np.linalg.pinv(projector.rows), masks * c)
    np.testing.assert_allclose(demix(projector, p, x), wanted, atol=1e-4)

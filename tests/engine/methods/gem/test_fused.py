"""The kernels for stereo NMF, against plain transcriptions of eq. 30 and of the E-step."""

import numpy as np
import pytest

from tests.engine.methods.gem import reference as paper
from tests.engine.methods.gem.reference import BANDS, FRAMES, Problem
from unweave.methods.gem import fused
from unweave.methods.gem.factor import Factor, FactorPair
from unweave.methods.gem.product import Factorisation, Product
from unweave.methods.gem.tiles import UpdateGroup


@pytest.fixture(autouse=True)
def small_strips(monkeypatch):
    monkeypatch.setattr(fused, "_LEAST_STRIP_WORK", 1)
    monkeypatch.setattr(fused, "_STRIP_GRAIN", 1)
    monkeypatch.setattr(fused, "free_cores", lambda: 4)


def three_factorisations(p, is_gated):
    matrices = [(p.positive(BANDS, size), p.positive(size, FRAMES)) for size in (2, 5, 3)]
    gate = p.positive(*p.power.shape) if is_gated else np.ones_like(p.power)
    likelihood = p.likelihood(gate if is_gated else None)
    models = [
        Product(j, Factorisation(FactorPair(None, Factor(w.T)), FactorPair(Factor(h), None)))
        for j, (w, h) in enumerate(matrices)
    ]
    assert fused.suits(models, likelihood)
    return matrices, gate, likelihood, models


@pytest.mark.parametrize("is_gated", [False, True])
@pytest.mark.parametrize("group", [UpdateGroup.SPECTRA, UpdateGroup.ACTIVATIONS])
def test_eq_30_over_several_strips_and_tiles(group, is_gated, monkeypatch):
    monkeypatch.setattr(fused, "_TILE_BANDS", dict.fromkeys(fused._TILE_BANDS, 3))
    p = Problem()
    matrices, gate, likelihood, models = three_factorisations(p, is_gated)

    def cost(updates):
        return fused.run_updates(models, likelihood, updates, with_cost=True)

    before = cost([model.updates(group)[0](likelihood) for model in models])

    power = gate * np.array([w @ h for w, h in matrices])
    wanted = paper.cost(p.observed, p.weight, power, p.spatial, p.noise)
    assert before == pytest.approx(wanted, rel=1e-5)
    assert cost([]) < before
    terms = p.gradient(power) * gate[:, None]
    for model, (w, h), (negative, positive) in zip(models, matrices, terms, strict=True):
        spectra, activations = model.factor_pairs()
        if group is UpdateGroup.SPECTRA:
            w = w * (negative @ h.T) / (positive @ h.T)
        else:
            h = h * (w.T @ negative) / (w.T @ positive)
        np.testing.assert_allclose(spectra.values.T, w, rtol=1e-4)
        np.testing.assert_allclose(activations.values, h, rtol=1e-4)


@pytest.mark.parametrize("is_gated", [False, True])
def test_the_moments_over_several_strips_and_tiles(is_gated, monkeypatch):
    monkeypatch.setattr(fused, "_TILE_BANDS", dict.fromkeys(fused._TILE_BANDS, 2))
    p = Problem()
    matrices, gate, likelihood, models = three_factorisations(p, is_gated)

    moments = fused.moments(models, likelihood)

    power = gate * np.array([w @ h for w, h in matrices])
    inverse = np.linalg.inv(paper.model_covariance(power, p.spatial, p.noise))
    terms = [inverse @ p.observed @ inverse, inverse]
    wanted = np.einsum("jfn,pfnik->pjfik", p.weight * power, terms)
    np.testing.assert_allclose([moments.negative, moments.positive], wanted, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("with_cost", [False, True])
@pytest.mark.parametrize("group", [UpdateGroup.SPECTRA, UpdateGroup.ACTIVATIONS])
def test_no_digit_depends_on_the_free_cores(group, with_cost, monkeypatch):
    def updated(cores):
        monkeypatch.setattr(fused, "free_cores", lambda: cores)
        *_, likelihood, models = three_factorisations(Problem(), is_gated=True)
        updates = [model.updates(group)[0](likelihood) for model in models]
        cost = fused.run_updates(models, likelihood, updates, with_cost=with_cost)
        factors = [pair.values for model in models for pair in model.factor_pairs()]
        return cost, factors, fused.moments(models, likelihood).negative

    np.testing.assert_equal(updated(3), updated(1))

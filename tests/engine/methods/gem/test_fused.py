"""The kernels for stereo NMF, against plain transcriptions of eq. 30 and of the E-step."""

import numpy as np
import pytest

from tests.engine.methods.gem import reference as paper
from tests.engine.methods.gem.reference import BANDS, FRAMES, Problem
from unweave.methods.gem import fused
from unweave.methods.gem.factor import Factor, FactorPair
from unweave.methods.gem.priors import Continuity, Sparsity
from unweave.methods.gem.product import Factorisation, Product
from unweave.methods.gem.spectral_updates import SpectralUpdates
from unweave.methods.gem.tiles import UpdateGroup, run_updates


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


def run_pass(models, likelihood, group, with_cost):
    updates = [model.updates(group)[0] for model in models]
    return fused.Nmf(models, likelihood).run_pass(group, updates, with_cost=with_cost)


@pytest.mark.parametrize("is_gated", [False, True])
@pytest.mark.parametrize("group", [UpdateGroup.SPECTRA, UpdateGroup.ACTIVATIONS])
def test_eq_30_over_several_strips_and_tiles(group, is_gated, monkeypatch):
    monkeypatch.setattr(fused, "_TILE_BANDS", dict.fromkeys(fused._TILE_BANDS, 3))
    p = Problem()
    matrices, gate, likelihood, models = three_factorisations(p, is_gated)

    before = run_pass(models, likelihood, group, with_cost=True)

    power = gate * np.array([w @ h for w, h in matrices])
    wanted = paper.cost(p.observed, p.weight, power, p.spatial, p.noise)
    assert before == pytest.approx(wanted, rel=1e-5)
    assert run_updates(models, likelihood, [], with_cost=True) < before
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

    moments = fused.Nmf(models, likelihood).moments()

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
        cost = run_pass(models, likelihood, group, with_cost)
        factors = [pair.values for model in models for pair in model.factor_pairs()]
        return cost, factors, fused.Nmf(models, likelihood).moments().terms

    np.testing.assert_equal(updated(3), updated(1))


def with_a_zero(values):
    values[0, 1] = 0
    return values


SECOND_SOURCES = {
    "smooth": lambda w, h: ((None, Factor(w)), (Factor(h, priors=[Continuity(0.7)]), None)),
    "sparse": lambda w, h: ((None, Factor(w)), (Factor(h, priors=[Sparsity(0.7)]), None)),
    "partly held": lambda w, h: (
        (None, Factor(w, adaptive=np.arange(5) > 0)),
        (Factor(h), None),
    ),
    "held": lambda w, h: ((None, Factor(w, adaptive=False)), (Factor(h), None)),
    "with a zero": lambda w, h: ((None, Factor(w)), (Factor(with_a_zero(h)), None)),
    "of patterns": lambda w, h: ((Factor(h[:, :5]), Factor(w)), (Factor(h), None)),
}


@pytest.mark.parametrize("second", SECOND_SOURCES.values(), ids=SECOND_SOURCES)
def test_whole_iterations_are_those_of_the_general_loop(second):
    def iterated(is_fused):
        matrices, _, likelihood, models = three_factorisations(Problem(), is_gated=True)
        w, h = matrices[1]
        models[1] = Product(1, Factorisation(*(FactorPair(*pair) for pair in second(w.T, h))))
        updates = SpectralUpdates(models, likelihood)
        assert updates.nmf
        if not is_fused:
            updates.nmf = None
        costs = [cost for _ in range(3) for cost in updates.iterate(with_cost=True) if cost]
        pairs = [pair for model in models for pair in model.factor_pairs()]
        return [costs, *(factor.values for pair in pairs for factor in pair.factors)]

    for ours, general in zip(iterated(is_fused=True), iterated(is_fused=False), strict=True):
        np.testing.assert_allclose(ours, general, rtol=1e-3)

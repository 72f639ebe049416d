"""Each of GEM's updates against a plain transcription of its equations."""

import itertools

import numpy as np
import pytest
import scipy.sparse

from tests.engine.methods.gem import reference as paper
from tests.engine.methods.gem.reference import BANDS, FRAMES, Problem
from unweave.methods.gem import fused, general
from unweave.methods.gem.covariances import Directions, FullRank
from unweave.methods.gem.factor import Factor, FactorPair, SparseFactor
from unweave.methods.gem.mixing import Mixing, update_jointly
from unweave.methods.gem.priors import Continuity, Sparsity
from unweave.methods.gem.product import Factorisation, Product
from unweave.methods.gem.shared import Shared
from unweave.methods.gem.states import States, posterior_ratio
from unweave.methods.gem.targets import Targets
from unweave.methods.gem.tiles import UpdateGroup, power_of, run_updates
from unweave.spatial.hermitian import adjoint, pack
from unweave.spatial.steering import outer
from unweave.transforms.paths import viterbi

WHOLE = (slice(0, BANDS), slice(0, FRAMES))


@pytest.mark.parametrize("channels", [1, 2, 3, 8])
@pytest.mark.parametrize("ranks", [(1, 2), (1, 2, 1, 1, 3, 1)])
def test_the_e_step_and_the_cost(channels, ranks):
    p = Problem(channels, ranks)
    gate = p.positive(*p.power.shape)
    tile, cost = p.tile(gate)
    wanted = p.gradient(p.power * gate) * gate[:, None]
    np.testing.assert_allclose(tile.gradient, wanted, rtol=1e-3, atol=1e-4)
    assert cost == pytest.approx(
        paper.cost(p.observed, p.weight, p.power * gate, p.spatial, p.noise), rel=1e-5
    )


def test_the_stereo_kernel_agrees_with_the_general_one():
    p = Problem()
    model = p.likelihood()
    out = np.empty((3, 2, BANDS, FRAMES), "f4")
    det = np.empty((BANDS, FRAMES))
    by_band = np.ascontiguousarray(p.power.swapaxes(0, 1))
    general.gradient(model.observed, p.weight, 0, 0, by_band, model.spatial, model.noise, out, det)
    np.testing.assert_allclose(p.tile()[0].gradient, out, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("others", [1.0, 1e-5])
def test_the_posterior_power_is_right_even_under_one_dominant_source(others):
    p = Problem(ranks=(1, 1, 1))
    p.power[1:] *= others
    p.noise *= others
    sources = p.complex(3, BANDS, FRAMES) * np.sqrt(p.power / 2)
    p.observed = outer(np.einsum("jfi,jfn->fni", np.array(p.mixings)[..., 0], sources))
    r_s = paper.natural_statistics(p.observed, p.power, p.mixings, p.noise)[1]
    for j in range(3):
        xi = posterior_ratio(p.tile()[0], j, p.weight, 1) / p.weight * p.power[j]
        error = np.abs(xi / r_s[..., j, j].real - 1)
        assert xi.min() > 0
        assert np.median(error) < (1e-4 if others == 1 or j == 0 else 0.02)


@pytest.mark.parametrize("which", range(8), ids=[f"{c}.{k}" for c in ("ex", "ft") for k in "WUGH"])
@pytest.mark.parametrize("sparse", [False, True])
def test_eq_30_for_each_of_the_eight_factors(which, sparse):
    p = Problem()
    sizes = [(BANDS, 5), (5, 3), (3, 6), (6, FRAMES)] * 2
    matrices = [p.positive(*size) for size in sizes]
    for h in (matrices[3], matrices[7]):
        if sparse:
            h[1:, ::3] = 0
    factors = [Factor(m.T if k % 4 < 2 else m, adaptive=k == which) for k, m in enumerate(matrices)]
    if sparse:
        for k in (3, 7):
            factors[k] = SparseFactor(scipy.sparse.csr_array(matrices[k]), adaptive=k == which)
    factorisations = [
        Factorisation(FactorPair(u, w), FactorPair(g, h))
        for w, u, g, h in (factors[:4], factors[4:])
    ]
    spectra = [Product(0, *factorisations), *p.fixed_spectra()[1:]]
    updated = matrices[:4] if which < 4 else matrices[4:]
    other = matrices[4:] if which < 4 else matrices[:4]
    k = which % 4
    e = np.linalg.multi_dot(other)
    b = np.linalg.multi_dot([np.eye(BANDS), np.eye(BANDS), *updated[:k]])
    d = np.linalg.multi_dot([*updated[k + 1 :], np.eye(FRAMES), np.eye(FRAMES)])
    negative, positive = p.gradient(np.stack([b @ updated[k] @ d * e, *p.power[1:]]))[0]
    wanted = updated[k] * (b.T @ (negative * e) @ d.T) / (b.T @ (positive * e) @ d.T)
    p.step(spectra, UpdateGroup.SPECTRA if k < 2 else UpdateGroup.ACTIVATIONS)
    np.testing.assert_allclose(factors[which].dense(), wanted.T if k < 2 else wanted, rtol=1e-4)
    before = power_of(spectra, *WHOLE)
    for factor in factors:
        factor.adaptive = np.ones_like(factor.adaptive)
    spectra[0].renormalise()
    np.testing.assert_allclose(power_of(spectra, *WHOLE), before, rtol=1e-5)
    np.testing.assert_allclose(factorisations[0].spectra.values.mean(axis=1), 1, rtol=1e-5)


@pytest.mark.parametrize("is_fused", [False, True])
def test_the_start_is_kl_nmf(is_fused):
    p = Problem(ranks=(1,))
    w = p.positive(BANDS, 3)
    h = p.positive(3, FRAMES)
    activations = Factor(h)
    targets = Targets(p.power, p.weight)
    model = Product(0, Factorisation(FactorPair(None, Factor(w.T)), FactorPair(activations, None)))
    assert fused.suits([model], targets)
    before = run_updates([model], targets, [], with_cost=True)
    [update] = model.updates(UpdateGroup.ACTIVATIONS)
    if is_fused:
        fused.Nmf([model], targets).run_pass(UpdateGroup.ACTIVATIONS, [update])
    else:
        run_updates([model], targets, [update(targets)])
    wanted = h * (w.T @ (p.weight * p.power[0] / (w @ h))) / (w.T @ p.weight)
    np.testing.assert_allclose(activations.values, wanted, rtol=1e-4)
    assert run_updates([model], targets, [], with_cost=True) < before


@pytest.mark.parametrize(
    ("group", "index", "which"),
    [(UpdateGroup.SPECTRA, 0, 2), (UpdateGroup.SPECTRA, 1, 0), (UpdateGroup.ACTIVATIONS, 0, 1)],
)
def test_eqs_1_50_to_1_52(group, index, which):
    p = Problem()
    w, h, q = values = [p.positive(4, size) for size in (BANDS, FRAMES, 3)]
    factors = [Factor(value) for value in values]
    terms = p.gradient(np.einsum("kf,kn,kj->jfn", w, h, q))
    sums = [("kn,kj", "kf", h, q), ("kf,kj", "kn", w, q), ("kf,kn", "kj", w, h)][which]
    negative, positive = np.einsum(f"jpfn,{sums[0]}->p{sums[1]}", terms, *sums[2:])
    p.step([Shared([0, 1, 2], *factors)], group, index)
    np.testing.assert_allclose(
        factors[which].values, values[which] * negative / positive, rtol=1e-4
    )


@pytest.mark.parametrize("prior", [Sparsity(2.0), Continuity(2.0)])
def test_a_prior_has_the_gradient_of_its_penalty_and_ignores_scale(prior):
    rows = Problem().positive(2, 6).astype(float)
    negative, positive = prior.gradient(rows)
    for entry in np.ndindex(rows.shape):
        nudged = rows.copy()
        nudged[entry] += 1e-7
        slope = (prior.penalty(nudged) - prior.penalty(rows)) / 1e-7
        assert slope == pytest.approx((positive - negative)[entry], abs=1e-3)
    assert prior.penalty(rows * [[3], [0.1]]) == pytest.approx(prior.penalty(rows))


@pytest.mark.parametrize("channels", [2, 3])
@pytest.mark.parametrize("pull", [0.0, 50.0])
@pytest.mark.parametrize("instantaneous", [False, True])
def test_eqs_26_and_27_with_fixed_columns_and_a_gaussian_prior(channels, pull, instantaneous):
    p = Problem(channels, (1, 2, 1))
    if instantaneous:
        p.mixings[:2] = [np.broadcast_to(m[:1].real, m.shape) for m in p.mixings[:2]]
    starts = [m[:1] if instantaneous else m for m in p.mixings[:2]]
    models = {
        0: Mixing(starts[0], adaptive=True, pull=pull),
        1: Mixing(starts[1], adaptive=[False, True]),
    }
    models[0].prior_mean += 0.3
    update_jointly(models, p.likelihood().moments(p.fixed_spectra(), with_pairs=True), p.noise)

    free = [0, 2]
    fixed = [1, 3]
    a = np.concatenate(p.mixings, axis=-1)
    statistics = paper.natural_statistics(p.observed, p.power, p.mixings, p.noise)
    r_xs, r_s = (np.einsum("fn,fnab->fab", p.weight / p.noise[:, None], r) for r in statistics)
    top = r_xs[..., free] - a[..., fixed] @ r_s[:, fixed][..., free]
    bottom = r_s[:, free][..., free]
    mean = a[..., free] + 0.3
    if instantaneous:
        top = top.sum(0, keepdims=True).real
        bottom = bottom.sum(0, keepdims=True).real
        mean = mean[:1].real
    wanted = (top + mean * [pull, 0]) @ np.linalg.inv(bottom + np.diag([pull, 0]))
    got = np.concatenate([models[0].columns, models[1].columns], axis=-1)
    np.testing.assert_allclose(got[..., free], wanted, atol=1e-4)
    np.testing.assert_array_equal(got[..., 1], starts[1][..., 0])


def test_convolutive_and_instantaneous_sources_are_updated_in_turn():
    p = Problem(ranks=(1, 1))
    p.mixings[1] = np.broadcast_to(p.mixings[1][:1].real, p.mixings[1].shape)
    models = {0: Mixing(p.mixings[0], adaptive=True), 1: Mixing(p.mixings[1][:1], adaptive=True)}
    update_jointly(models, p.likelihood().moments(p.fixed_spectra(), with_pairs=True), p.noise)
    statistics = paper.natural_statistics(p.observed, p.power, p.mixings, p.noise)
    r_xs, r_s = (np.einsum("fn,fnab->fab", p.weight / p.noise[:, None], r) for r in statistics)
    first = (r_xs[..., :1] - p.mixings[1] @ r_s[:, 1:, :1]) / r_s[:, :1, :1]
    second = (r_xs[..., 1:] - first @ r_s[:, :1, 1:]).sum(0).real / r_s[:, 1, 1].sum().real
    np.testing.assert_allclose(models[0].columns, first, atol=1e-4)
    np.testing.assert_allclose(models[1].columns[0], second, atol=1e-4)


def plain_sums(p, j):
    """The negative and positive terms of the gradient in source j's spatial covariance."""
    inverse = np.linalg.inv(paper.model_covariance(p.power, p.spatial, p.noise))
    return np.einsum(
        "fn,pfnik->pfik", p.weight * p.power[j], [inverse @ p.observed @ inverse, inverse]
    )


@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize("pull", [0.0, 7.0])
def test_a_full_rank_covariance_solves_its_riccati_equation(channels, pull):
    p = Problem(channels, (channels, 1))
    old = p.spatial[0]
    (negative, positive) = plain_sums(p, 0)
    moments = p.likelihood().moments(p.fixed_spectra(), with_pairs=False)
    model = FullRank(old, adaptive=True, pull=pull)
    model.learn(moments.terms[:, 0])
    new = model.covariance()
    wanted = old @ negative @ old + pull * old
    error = new @ (positive + pull * np.linalg.inv(old)) @ new - wanted
    assert np.abs(error).max() < 1e-3 * np.abs(wanted).max()
    assert np.linalg.eigvalsh(new).min() > 0
    np.testing.assert_allclose(new, adjoint(new))


def test_a_band_whose_update_is_no_number_stays_as_it_is():
    p = Problem(2, (2, 1))
    terms = p.likelihood().moments(p.fixed_spectra(), with_pairs=False).terms[:, 0]
    terms[1] = np.nan
    model = FullRank(p.spatial[0], adaptive=True)
    model.learn(terms)
    is_unchanged = (model.covariance() == p.spatial[0]).all(axis=(1, 2))
    assert np.flatnonzero(is_unchanged).tolist() == [1]


@pytest.mark.parametrize("channels", [2, 4])
def test_a_covariance_with_no_data_stays_as_it_is(channels):
    old = Problem(channels, (channels, 1)).spatial[0]
    model = FullRank(old, adaptive=True)
    model.learn(np.zeros((BANDS, 2, channels**2)))
    np.testing.assert_allclose(model.covariance(), old, atol=1e-4 * np.abs(old).max())


def test_direction_weights():
    p = Problem()
    vectors = p.complex(5, BANDS, 2)
    z = p.positive(5)
    model = Directions(vectors, z, adaptive=True)
    sums = plain_sums(p, 0)
    np.testing.assert_allclose(model.covariance(), np.einsum("l,lfik->fik", z, outer(vectors)))
    negative, positive = np.einsum("lfik,pfki->pl", outer(vectors), sums).real
    model.learn(pack(sums).swapaxes(0, 1))
    np.testing.assert_allclose(model.weights, z * np.sqrt(negative / positive))


def test_viterbi_equals_enumeration():
    costs, moves = np.random.default_rng(1).uniform(0, 1, (2, 6, 3))
    moves = np.ascontiguousarray(moves[:3])
    best = min(
        itertools.product(range(3), repeat=6),
        key=lambda q: costs[range(6), q].sum() + moves[q[:-1], q[1:]].sum(),
    )
    assert tuple(viterbi(costs, moves)) == best


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("markov", [False, True])
def test_the_state_update(scaled, markov):
    p = Problem(ranks=(2, 1))
    w = p.positive(3, BANDS)
    activations = FactorPair(Factor(p.positive(3, FRAMES)), None)
    states = States(activations, scaled=scaled, markov=markov)
    spectra = [
        Product(0, Factorisation(FactorPair(None, Factor(w)), activations, states)),
        p.fixed_spectra()[1],
    ]
    r_s = paper.natural_statistics(p.observed, power_of(spectra, *WHOLE), p.mixings, p.noise)[1]
    ratio = (r_s[..., 0, 0] + r_s[..., 1, 1]).real / 2 / w[..., None]
    gains = (p.weight * ratio).sum(1) / p.weight.sum(0) if scaled else np.ones((3, FRAMES))
    ratio /= gains[:, None]
    divergence = 2 * (p.weight * (ratio - np.log(ratio) - 1)).sum(1)
    path = viterbi(divergence.T.copy(), -np.log(states.transitions))
    p.step(spectra, UpdateGroup.STATES)
    np.testing.assert_allclose(
        activations.values, gains * (path == np.arange(3)[:, None]), rtol=1e-4
    )
    counts = 0.5 + np.eye(3)[path[:-1]].T @ np.eye(3)[path[1:]]
    counts = counts if markov else np.tile(counts.sum(0), (3, 1))
    np.testing.assert_allclose(states.transitions, counts / counts.sum(1)[:, None])


def test_rows_that_are_fixed_after_the_start_stay_fixed():
    factor = Factor(np.ones((2, 3)))
    factor.adaptive = np.array([False, True])
    factor.learn(np.stack([np.full((2, 3), 2), np.ones((2, 3))]).astype(np.float32))
    np.testing.assert_array_equal(factor.values[0], 1)
    np.testing.assert_allclose(factor.values[1], 2, rtol=1e-6)  # a kernel divides to rounding

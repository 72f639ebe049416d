"""Each public fit runs the algorithm that its arguments ask for, by a plain transcription."""

from dataclasses import replace

import numpy as np
import pytest

import unweave
from tests.engine.fits.problem import BINS, FRAMES, MIXTURE, positive, run
from unweave import FshmmSource, GemFactors, GemSource, ProjetSource

pytestmark = pytest.mark.usefixtures("one_core")
SPECTRUM = np.random.default_rng(0).normal(size=(12, 9, 2)) @ [1, 1j]
"""Mono, as ``(frames, bins)``."""
POWER = np.abs(SPECTRUM.T) ** 2


def em_mu_step(v, w, h):
    """Section 3.2 of Ozerov et al. 2009, for components of one state."""
    w = w * ((v / (w @ h) ** 2) @ h.T) / ((1 / (w @ h)) @ h.T)
    return w, h * (w.T @ (v / (w @ h) ** 2)) / (w.T @ (1 / (w @ h)))


def em_step(v, w, h):
    """Eqs. 10 and 11, likewise."""
    variances = np.einsum("fk,kn->kfn", w, h)
    gains = variances / (w @ h)
    posterior = gains**2 * v + (1 - gains) * variances
    w = (posterior / h[:, None]).mean(axis=2).T
    return w, (posterior / w.T[..., None]).mean(axis=1)


@pytest.mark.parametrize(("algorithm", "step"), [("em-mu", em_mu_step), ("em", em_step)])
def test_fshmm_runs_the_algorithm_that_is_named(algorithm, step):
    w, h = positive(9, 3), positive(3, 12)
    source = FshmmSource(W=w, H=h, markov=False)
    [learned] = unweave.fit_fshmm(SPECTRUM, [source], iterations=1, algorithm=algorithm).sources
    np.testing.assert_allclose(learned.W @ learned.H, np.matmul(*step(POWER, w, h)), rtol=1e-4)


@pytest.mark.parametrize(
    ("noise", "shares"), [(None, [1e-2, 1e-3, 1e-4]), ([0.5, 0.01, 0.1], [0.5, 0.01, 0.1])]
)
def test_gems_noise_follows_its_schedule(noise, shares):
    """With all else held, the cost is eq. 16 at each iteration's noise."""
    w, g = positive(9, 1) / 10, positive(1, 12)
    source = GemSource(excitation=GemFactors(W=w, G=g, fixed=["W", "G"]))
    costs = unweave.fit_gem(SPECTRUM, [source], iterations=3, noise=noise).costs
    variances = [w @ g + share * POWER.mean(axis=1, keepdims=True) for share in shares[:1] + shares]
    wanted = np.array([np.mean(POWER / v + np.log(v)) for v in variances])
    np.testing.assert_allclose(costs - costs[0], wanted - wanted[0], atol=1e-3)


def test_projets_images_are_eqs_19_and_21_of_what_it_returns():
    """The spreads' totals differ, and are part of each source's level."""
    pans, cancelled = np.array([-0.7, 0.1, 0.6]), np.linspace(-1, 1, 4)
    x = np.random.default_rng(1).normal(size=(12, 9, 2, 2)) @ [1, 1j]
    sources = [ProjetSource(spread=spread) for spread in ([9, 2, 1], [0.01, 0.05, 0.2])]
    fit = unweave.fit_projet(x, sources, locations=pans, projections=cancelled, iterations=2)

    angles, cancelled_angles = (pans + 1) * np.pi / 4, (cancelled + 1) * np.pi / 4
    rows = np.stack([np.sin(cancelled_angles), -np.cos(cancelled_angles)], axis=1)
    k = np.abs(rows @ [np.cos(angles), np.sin(angles)])
    parts = np.array([each.power.T[..., None] * (k @ each.spread) for each in fit.sources])
    wanted = (parts / parts.sum(axis=0) * (x @ rows.T)) @ np.linalg.pinv(rows).T
    np.testing.assert_allclose(fit.images, wanted, atol=2e-3)


def chain(states="hmm", **given):
    return GemSource(excitation=GemFactors(**{"components": 3} | given, states=states))


@pytest.mark.parametrize("states", ["gsmm", "s-hmm"])
@pytest.mark.parametrize("prior", [None, 0, 3])
def test_transitions_are_the_paths_frequencies_with_the_prior(states, prior):
    options = {} if prior is None else {"transition_prior": prior}
    fit = run("gem", MIXTURE[:, 0], [chain(states)], iterations=2, **options)
    path = fit.sources[0].excitation.G.argmax(axis=0)
    counts = np.full((3, 3), 0.5 if prior is None else float(prior))
    np.add.at(counts, (path[:-1], path[1:]), 1)
    if states == "gsmm":
        counts[:] = counts.sum(axis=0)
    seen = counts.any(axis=1)
    wanted = counts[seen] / counts[seen].sum(axis=1, keepdims=True)
    np.testing.assert_allclose(fit.sources[0].excitation.transitions[seen], wanted)


def test_without_the_prior_a_state_that_is_never_left_keeps_its_transitions():
    g = np.eye(3)[np.arange(FRAMES) % 2].T
    source = chain(W=positive(BINS, 3), G=g, fixed=["G"])
    fit = run("gem", sources=[source], transition_prior=0, iterations=1)
    wanted = [[0, 1, 0], [1, 0, 0], [1 / 3] * 3]
    np.testing.assert_allclose(fit.sources[0].excitation.transitions, wanted)
    assert np.isfinite(fit.costs).all()


def test_without_the_search_states_are_decoded_as_in_the_paper():
    """Steps 3 to 5 of section IV-B4b, under a second source that is known."""
    w, path = 3 * positive(9, 3) ** 3, np.arange(12) % 3
    held = GemFactors(W=np.ones((9, 1)), G=np.ones((1, 12)), fixed=["W", "G"])
    source = chain("gmm", W=w, G=np.eye(3)[path].T, transitions=np.full((3, 3), 1 / 3))
    source = replace(source, excitation=replace(source.excitation, fixed=["W", "transitions"]))
    sources = [source, GemSource(excitation=held)]

    def decoded(**options):
        fit = unweave.fit_gem(SPECTRUM, sources, iterations=1, noise=1e-6, **options)
        return fit.sources[0].excitation.G.argmax(axis=0).tolist()

    def best(observed, variances):
        costs = observed / variances.T[..., None] + np.log(variances.T[..., None])
        return costs.sum(axis=1).argmin(axis=0).tolist()

    gain = w[:, path] / (w[:, path] + 1)
    by_the_paper = best(gain**2 * POWER + (1 - gain) * w[:, path], w)
    assert decoded(state_search=False) == by_the_paper
    assert decoded() == best(POWER, w + 1) != by_the_paper

"""FS-HMM against plain transcriptions of the paper."""

import copy
from itertools import product

import numpy as np
import pytest

from unweave.methods.fshmm.inference import forward_backward
from unweave.methods.fshmm.model import ComponentGroup, Fshmm
from unweave.runtime.steps import run_to_end

BANDS = 6
FRAMES = 12


def stochastic(random, size):
    matrix = random.uniform(0.1, 1, (size, size))
    return matrix / matrix.sum(axis=1, keepdims=True)


def problem(sizes=(2, 3, 1, 1)):
    """``(bands, frames)`` power, and a group for each component, with this many states."""
    random = np.random.default_rng(0)
    groups = [
        ComponentGroup(
            source=k % 2,
            spectra=random.uniform(0.1, 1, (size, BANDS)),
            gains=random.uniform(0.1, 1, (FRAMES, size)),
            transitions=stochastic(random, size) if size > 1 else None,
        )
        for k, size in enumerate(sizes)
    ]
    return random.exponential(1, (BANDS, FRAMES)), groups


def factorial_states(groups):
    """``(factorial states, components)``."""
    return np.array(list(product(*(range(len(group.spectra)) for group in groups))))


def variances(groups):
    """``(factorial states, components, frames, bands)``: eq. 3."""

    def in_state(group, i):
        return np.outer(group.gains[:, i], group.spectra[i])

    by_state = [list(map(in_state, groups, state)) for state in factorial_states(groups)]
    return np.array(by_state, float)


def posterior_of(power, groups):
    """The ``(factorial states, frames)`` posterior, and each component's transition counts."""
    wh = variances(groups).sum(axis=1)
    scores = -(power.T / wh + np.log(wh)).sum(axis=2).T
    transitions = [
        np.ones((1, 1)) if group.transitions is None else group.transitions for group in groups
    ]
    log_posterior, counts, _ = forward_backward(np.ascontiguousarray(scores), transitions)
    return np.exp(log_posterior).T, counts


def states_of_components(groups, posterior):
    """For each state i of each component k: k, views of w_ki and h_ki, and the posterior of the
    factorial states that have it."""
    states = factorial_states(groups)
    for k, group in enumerate(groups):
        for i in range(len(group.spectra)):
            yield k, group.spectra[i], group.gains[:, i], posterior * (states[:, k] == i)[:, None]


def bracket(posterior, planes):
    """The paper's angle brackets: ``(factorial states, frames, bands)`` to ``(frames, bands)``."""
    return np.einsum("qn,qnf->nf", posterior, planes)


def em_step(v, groups, posterior):
    """Eqs. 10 and 11."""
    by_component = variances(groups)
    for k, w, h, in_state in states_of_components(groups, posterior):
        gain = by_component[:, k] / by_component.sum(axis=1)
        t2 = bracket(in_state, gain**2 * v + (1 - gain) * by_component[:, k])
        t0 = in_state.sum(axis=0)
        w[:] = (t2 / h[:, None]).sum(axis=0) / t0.sum()
        h[:] = (t2 / w).sum(axis=1) / (BANDS * t0)


def em_mu_step(v, groups, posterior):
    """Section 3.2."""
    wh = variances(groups).sum(axis=1)
    for _, w, h, in_state in states_of_components(groups, posterior):
        w *= h @ (v * bracket(in_state, wh**-2)) / (h @ bracket(in_state, wh**-1))
    wh = variances(groups).sum(axis=1)
    for _, w, h, in_state in states_of_components(groups, posterior):
        h *= (v * bracket(in_state, wh**-2)) @ w / (bracket(in_state, wh**-1) @ w)


def test_one_state_for_each_component_is_itakura_saito_nmf():
    power, groups = problem(sizes=(1, 1, 1))
    w = np.vstack([group.spectra for group in groups]).T
    h = np.hstack([group.gains for group in groups]).T
    model = Fshmm(power, np.ones(BANDS), groups)
    run_to_end(model.fit(5))
    for _ in range(5):
        w = w * ((power / (w @ h) ** 2) @ h.T) / ((1 / (w @ h)) @ h.T)
        h = h * (w.T @ (power / (w @ h) ** 2)) / (w.T @ (1 / (w @ h)))
    np.testing.assert_allclose(model.shares()[1], w[:, 1:2] @ h[1:2] / (w @ h), rtol=1e-3)


@pytest.mark.parametrize(("algorithm", "paper_step"), [("em", em_step), ("em-mu", em_mu_step)])
def test_one_iteration_follows_the_paper(algorithm, paper_step):
    power, groups = problem()
    posterior, counts = posterior_of(power, groups)
    wanted = copy.deepcopy(groups)
    paper_step(power.T, wanted, posterior)

    model = Fshmm(power, np.ones(BANDS), groups)
    run_to_end(model.fit(1, algorithm))
    np.testing.assert_allclose(variances(groups), variances(wanted), rtol=1e-3)
    wanted_transitions = counts[1] / counts[1].sum(axis=1)[:, None]
    np.testing.assert_allclose(groups[1].transitions, wanted_transitions, rtol=1e-4)

    by_component = variances(groups)
    wiener_gains = by_component[:, ::2].sum(axis=1) / by_component.sum(axis=1)
    posterior, _ = posterior_of(power, groups)
    np.testing.assert_allclose(model.shares()[0], bracket(posterior, wiener_gains).T, rtol=1e-3)


@pytest.mark.parametrize("algorithm", ["em", "em-mu"])
def test_the_cost_falls_and_what_was_trained_is_held(algorithm):
    power, groups = problem()
    before = copy.deepcopy(groups[0])
    groups[0].trained = True
    gate = np.random.default_rng(2).uniform(0.1, 1, (2, BANDS, FRAMES))
    costs = run_to_end(Fshmm(power, np.linspace(1, 2, BANDS), groups, gate).fit(25, algorithm))
    assert np.diff(costs).max() < 1e-6 < costs[0] - costs[-1]
    np.testing.assert_allclose(groups[0].spectra, before.spectra)
    np.testing.assert_array_equal(groups[0].transitions, before.transitions)

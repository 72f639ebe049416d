"""FS-HMM against enumeration, and against plain transcriptions of the paper."""

import copy
from functools import reduce
from itertools import product

import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import assert_adds_up, sdr, separated
from unweave import Source, UnweaveError
from unweave.methods.fshmm.inference import forward_backward
from unweave.methods.fshmm.model import ComponentGroup, Fshmm
from unweave.project.guides import Example
from unweave.project.model import Markov
from unweave.runtime.steps import run_to_end

BANDS, FRAMES = 6, 12


def stochastic(random, size):
    matrix = random.uniform(0.1, 1, (size, size))
    return matrix / matrix.sum(axis=1, keepdims=True)


def problem(sizes=(2, 3, 1, 1)):
    """A part for each component, so that those with one state are plain NMF."""
    random = np.random.default_rng(0)
    parts = [
        ComponentGroup(
            k % 2,
            random.uniform(0.1, 1, (n, BANDS)),
            random.uniform(0.1, 1, (FRAMES, n)),
            stochastic(random, n) if n > 1 else None,
        )
        for k, n in enumerate(sizes)
    ]
    return random.exponential(1, (BANDS, FRAMES)), parts


def variances(parts):
    """``(factorial states, components, frames, bands)``, and the states."""
    states = list(product(*(range(len(part.spectra)) for part in parts)))
    each = [
        [np.outer(p.gains[:, i], p.spectra[i]) for p, i in zip(parts, state, strict=True)]
        for state in states
    ]
    return np.array(each, float), np.array(states)


def posterior_of(power, parts):
    sigma = variances(parts)[0].sum(axis=1)
    scores = -(power.T / sigma + np.log(sigma)).sum(axis=2).T
    matrices = [np.ones((1, 1)) if part.transitions is None else part.transitions for part in parts]
    posterior, counts, _ = forward_backward(np.ascontiguousarray(scores), matrices)
    return np.exp(posterior).T, counts


def test_forward_backward_equals_enumeration():
    random, sizes, frames = np.random.default_rng(1), (2, 1, 3), 4
    matrices, scores = [stochastic(random, n) for n in sizes], random.normal(0, 3, (frames, 6))
    joint, digits = reduce(np.kron, matrices), np.array(list(product(*map(range, sizes))))
    wanted, counts, total = np.zeros((frames, 6)), [np.zeros((n, n)) for n in sizes], 0
    for path in map(np.array, product(range(6), repeat=frames)):
        chance = np.exp(scores[range(frames), path].sum()) * joint[path[:-1], path[1:]].prod() / 6
        wanted[range(frames), path] += chance
        total += chance
        for count, own in zip(counts, digits[path].T, strict=True):
            np.add.at(count, (own[:-1], own[1:]), chance)
    posterior, got_counts, likelihood = forward_backward(scores, matrices)
    np.testing.assert_allclose(np.exp(posterior), wanted / total)
    assert likelihood == pytest.approx(np.log(total))
    for got, count in zip(got_counts, counts, strict=True):
        np.testing.assert_allclose(got, count / total)


def test_one_state_for_each_component_is_itakura_saito_nmf():
    power, parts = problem((1, 1, 1))
    w, h = np.vstack([p.spectra for p in parts]).T, np.hstack([p.gains for p in parts]).T
    model = Fshmm(power, np.ones(BANDS), parts)
    run_to_end(model.fit(5))
    for _ in range(5):
        w = w * ((power / (w @ h) ** 2) @ h.T) / ((1 / (w @ h)) @ h.T)
        h = h * (w.T @ (power / (w @ h) ** 2)) / (w.T @ (1 / (w @ h)))
    np.testing.assert_allclose(model.shares()[1], w[:, 1:2] @ h[1:2] / (w @ h), rtol=1e-3)


@pytest.mark.parametrize("algorithm", ["em", "em-mu"])
def test_one_iteration_follows_the_paper(algorithm):
    power, parts = problem()
    wanted, v = copy.deepcopy(parts), power.T
    gamma, counts = posterior_of(power, parts)
    rows = [(k, i) for k, part in enumerate(parts) for i in range(len(part.spectra))]

    def bracket(k, i, planes):
        return np.einsum("qn,qnf->nf", gamma * (states[:, k] == i)[:, None], planes)

    each, states = variances(wanted)
    sigma = each.sum(axis=1)
    for k, i in rows:
        w, h = wanted[k].spectra[i], wanted[k].gains[:, i]
        if algorithm == "em":
            gain = each[:, k] / sigma
            t2, t0 = (
                bracket(k, i, gain**2 * v + (1 - gain) * each[:, k]),
                gamma[states[:, k] == i].sum(axis=0),
            )
            w[:] = (t2 / h[:, None]).sum(axis=0) / t0.sum()
            h[:] = (t2 / w).sum(axis=1) / (BANDS * t0)
        else:
            w *= h @ (v * bracket(k, i, sigma**-2)) / (h @ bracket(k, i, sigma**-1))
    sigma = variances(wanted)[0].sum(axis=1)
    for k, i in rows if algorithm == "em-mu" else ():
        w = wanted[k].spectra[i]
        wanted[k].gains[:, i] *= (v * bracket(k, i, sigma**-2)) @ w / (bracket(k, i, sigma**-1) @ w)
    model = Fshmm(power, np.ones(BANDS), parts)
    run_to_end(model.fit(1, algorithm))
    np.testing.assert_allclose(variances(parts)[0], variances(wanted)[0], rtol=1e-3)
    np.testing.assert_allclose(
        parts[1].transitions, counts[1] / counts[1].sum(axis=1)[:, None], rtol=1e-4
    )
    each, gamma = variances(parts)[0], posterior_of(power, parts)[0]
    mean = np.einsum("qn,qnf->fn", gamma, each[:, ::2].sum(axis=1) / each.sum(axis=1))
    np.testing.assert_allclose(model.shares()[0], mean, rtol=1e-3)


@pytest.mark.parametrize("algorithm", ["em", "em-mu"])
def test_the_cost_falls_and_what_was_trained_is_held(algorithm):
    power, parts = problem()
    parts[0].trained, before = True, copy.deepcopy(parts[0])
    gate = np.random.default_rng(2).uniform(0.1, 1, (2, BANDS, FRAMES))
    costs = run_to_end(Fshmm(power, np.linspace(1, 2, BANDS), parts, gate).fit(25, algorithm))
    assert np.diff(costs).max() < 1e-6 < costs[0] - costs[-1]
    np.testing.assert_allclose(parts[0].spectra, before.spectra)
    np.testing.assert_array_equal(parts[0].transitions, before.transitions)


def test_stereo_in_gives_stereo_stems_and_silence_applies(trio):
    sources = [replace(trio.sources[0], silent=((1, 2),), fshmm=Markov(1, 6)), *trio.sources[1:]]
    stems = separated(trio.samples, sources, method="fshmm", iterations=5).audio
    assert_adds_up(stems, trio.samples)
    assert not stems[0][16000:32000].any()
    assert sdr(trio.stems[2, 36000:], stems[2][36000:]) > 10


def test_too_many_states_are_refused_before_any_learning(trio):
    sources = [
        Source(name="a", kind="speech"),
        Source(name="b", fshmm=Markov(3, 8), examples=(Example(time=(0, 1)),)),
    ]
    with pytest.raises(UnweaveError, match=r"16384 .*a: 32\^1, b: 8\^3.* limit is 4096. Lower"):
        separated(trio.samples, sources, method="fshmm")

import numpy as np
import pytest
from scipy.special import kl_div

from unweave.methods.gem.semi_supervised import Nmf, explain, learn


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize("is_gated", [False, True])
def test_the_updates_are_those_of_kl_nmf(random, is_gated):
    observed, others = random.uniform(0.1, 2, (2, 7, 9)).astype(np.float32)
    gate = random.uniform(0, 1, (7, 9)).astype(np.float32) if is_gated else np.ones((7, 9))
    model = Nmf.near(observed, 3, random, gate if is_gated else None)
    w, h = model.spectra.copy(), model.activations.copy()

    ratio = observed / (gate * (w @ h) + others)
    h *= np.einsum("fk,fn,fn->kn", w, gate, ratio) / np.einsum("fk,fn->kn", w, gate)
    ratio = observed / (gate * (w @ h) + others)
    w *= np.einsum("kn,fn,fn->fk", h, gate, ratio) / np.einsum("kn,fn->fk", h, gate)

    model.update_activations(observed / (model.magnitudes() + others))
    model.update_spectra(observed / (model.magnitudes() + others))
    np.testing.assert_allclose(model.activations, h, rtol=1e-4)
    np.testing.assert_allclose(model.spectra, w, rtol=1e-4)


def test_the_cost_falls_with_each_iteration(random):
    observed = random.uniform(0.1, 2, (20, 30)).astype(np.float32)
    spectra = learn(observed[:, :10], 3, 10, random)
    gate = (random.random(observed.shape) > 0.5).astype(np.float32)
    costs = []
    for iterations in range(8):
        other = Nmf.near(observed, 2, np.random.default_rng(1), gate)
        known = explain(observed, spectra, iterations, other=other)
        costs.append(kl_div(observed, known + other.magnitudes()).sum())
    assert (np.diff(costs) < 0).all()


def test_what_the_held_spectra_cannot_explain_goes_to_the_other(random):
    spectra = np.kron(np.eye(4), np.ones((5, 1))).astype(np.float32) + 1e-3
    programme = spectra @ random.uniform(0.2, 1, (4, 60)).astype(np.float32)
    foreign = np.outer(np.arange(20) % 5 == 2, random.uniform(1, 3, 30)).astype(np.float32)
    observed = programme[:, 30:] + foreign
    learned = learn(programme[:, :30], 4, 200, random)
    other = Nmf.near(observed, 1, random)
    explain(observed, learned, 200, other=other)
    assert np.corrcoef(other.magnitudes().ravel(), foreign.ravel())[0, 1] > 0.95

"""GEM's Markov chains find the states, and their transitions count."""

import numpy as np
import pytest

from tests.engine.methods.gem import reference as paper
from tests.engine.methods.gem.reference import BANDS, FRAMES, Problem
from tests.sounds import RATE, hits, separated, tune
from unweave import GemFactors, GemSource, Source, fit_gem, save_model, train_model
from unweave.methods.gem.factor import Factor, FactorPair
from unweave.methods.gem.product import Factorisation, Product
from unweave.methods.gem.state_search import StateSearch
from unweave.methods.gem.states import States
from unweave.methods.gem.tiles import power_of, run_updates
from unweave.project import model as settings

STAYING = np.array([[0.98, 0.02], [0.02, 0.98]])


def share_of_states_found(kind, *, bins, contrast, interference, transitions):
    """Two states that last 25 frames each, from a random start, under a source that is known."""
    random = np.random.default_rng(0)
    path = np.arange(400) // 25 % 2
    spectra = np.where(np.arange(bins)[:, None] % 2 == [0, 1], contrast, 1.0)
    other = GemFactors(W=np.full((bins, 1), interference), G=np.ones((1, 400)), fixed=["W", "G"])
    amplitude = np.sqrt((spectra[:, path] + interference) / 2).T
    mixture = amplitude * (random.normal(size=(400, bins, 2)) @ [1, 1j])
    chain = GemFactors(W=spectra, states=kind, transitions=transitions, fixed=["W", "transitions"])
    sources = [GemSource(excitation=chain), GemSource(excitation=other)]
    fit = fit_gem(mixture, sources, iterations=8, noise=1e-4)
    assert (np.diff(fit.costs) < 1e-6).all()
    return np.mean(fit.sources[0].excitation.G.argmax(axis=0) == path)


@pytest.mark.parametrize("kind", ["gmm", "gsmm"])
def test_states_leave_their_start_under_a_source_as_loud(kind):
    uniform = np.full((2, 2), 0.5)
    found = share_of_states_found(kind, bins=64, contrast=20, interference=20, transitions=uniform)
    assert found > 0.95


@pytest.mark.parametrize(("plain", "markov"), [("gmm", "hmm"), ("gsmm", "s-hmm")])
def test_transitions_decide_where_one_frame_says_little(plain, markov):
    weak = {"bins": 8, "contrast": 2, "interference": 0.3}
    assert share_of_states_found(plain, **weak, transitions=np.full((2, 2), 0.5)) < 0.85
    assert share_of_states_found(markov, **weak, transitions=STAYING) > 0.93


def test_the_search_takes_the_state_that_eq_16_prefers():
    p = Problem(ranks=(1, 2))
    w = p.positive(4, BANDS) ** 3
    activations = FactorPair(Factor(p.positive(4, FRAMES)), None)
    states = States(activations, scaled=False, markov=False, adaptive=False)
    factorisation = Factorisation(FactorPair(None, Factor(w)), activations, states)
    models = [Product(0, factorisation), p.fixed_spectra()[1]]
    power = power_of(models, slice(0, BANDS), slice(0, FRAMES))

    def cost(frame, state):
        tried = power.copy()
        tried[0, :, frame] = w[state]
        return paper.cost(p.observed, p.weight, tried, p.spatial, p.noise)

    best = [np.argmin([cost(frame, state) for state in range(4)]) for frame in range(FRAMES)]
    likelihood = p.likelihood()
    run_updates(models, likelihood, [StateSearch(0, factorisation, [], likelihood)])
    assert states.path.tolist() == best
    assert len(set(best)) > 1


@pytest.mark.parametrize("part", ["excitation", "filter"])
def test_the_search_multiplies_each_state_by_the_other_part(part):
    random = np.random.default_rng(0)
    power = random.exponential(2, (9, 30))
    w, other_w, other_g = (
        random.uniform(0.1, 2, shape) ** 3 for shape in [(9, 4), (9, 2), (2, 30)]
    )
    uniform = np.full((4, 4), 0.25)
    chain = GemFactors(W=w, states="gmm", transitions=uniform, fixed=["W", "transitions"])
    other = GemFactors(W=other_w, G=other_g, fixed=["W", "G"])
    source = GemSource(**{"excitation": other, "filter": other} | {part: chain})
    steady = GemFactors(W=np.ones((9, 1)), G=np.ones((1, 30)), fixed=["W", "G"])
    sources = [source, GemSource(excitation=steady)]
    fit = fit_gem(np.sqrt(power.T) + 0j, sources, iterations=1, noise=1e-6)
    variances = w.T[..., None] * (other_w @ other_g) + 1
    best = (power / variances + np.log(variances)).sum(axis=1).argmin(axis=0)  # eq. 16
    assert getattr(fit.sources[0], part).G.argmax(axis=0).tolist() == best.tolist()


def test_a_dictionary_brings_its_trained_transitions(tmp_path):
    trained = train_model(tune(3, 220, 5), RATE, states=6)
    save_model(trained, tmp_path / "m")
    w = settings.Factor(adapt="fixed", patterns=(settings.Dictionary(file=tmp_path / "m"),))
    factors = settings.Factors(W=w, G=settings.Factor(states="s-hmm", adapt="partly"))
    sources = [Source(name="tune", model=settings.Model(excitation=factors)), Source(name="hits")]
    mixture = (tune(1, 220, 1) + hits(1, 2))[:, None]
    fitted, _ = separated(mixture, sources, method="gem", iterations=2, evidence=False).models[0]
    wanted = trained.transitions_at(fitted.bands.stft.hop_s)
    np.testing.assert_allclose(fitted.matrices(0)["excitation.transitions"], wanted, atol=1e-5)
    assert np.diag(wanted).mean() > 0.4

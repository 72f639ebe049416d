import numpy as np
import pytest

from tests.sounds import RATE
from unweave.audio.recording import Recording
from unweave.events import Note
from unweave.events.notes.partials import _PRIOR, Partials
from unweave.project import key_hertz
from unweave.runtime.steps import run_to_end

TIME = np.arange(3 * RATE) / RATE


def played(key, start_s, stop_s, sizes):
    hertz = key_hertz(key) * np.arange(1, len(sizes) + 1)
    wave = (
        np.sin(2 * np.pi * np.outer(TIME, hertz) + key)
        @ sizes
        * ((start_s <= TIME) & (stop_s > TIME))
    )
    return wave, Note.through([(start_s, hertz[0]), (stop_s, hertz[0])])


def model_of(sounds, players):
    waves, notes = zip(*sounds, strict=True)
    return Partials(Recording(np.float32(sum(waves))[:, None], RATE), notes, np.array(players))


@pytest.fixture
def model():
    sounds = [played(57, 0.1, 0.4, [1, 0.2, 0.5]), played(64, 0.2, 0.5, [0.5, 0.5])]
    return model_of([(wave[: RATE // 2], note) for wave, note in sounds], [0, 1])


def cost(model, prior=None):
    """The Kullback-Leibler divergence, and minus the logarithm of the prior."""
    heights = model.gains[model.gain_of] * model.sizes.ravel()[model.size_of]
    fitted = heights @ model.peaks + model.background
    total = np.sum(fitted - model.heard * np.log(fitted))
    if prior is not None:
        weights = _PRIOR * model.peaks.sum(axis=1) * model.gains[model.gain_of]
        sizes, means = (each.ravel()[model.size_of] for each in (model.sizes, prior))
        total += weights @ (sizes - means * np.log(sizes))
    return total


def test_the_updates_are_those_of_their_equations(model):
    peaks, prior = model.peaks.toarray().astype(float), np.full_like(model.sizes, 0.3)
    gain_of, size_of = np.eye(len(model.gains))[model.gain_of], np.eye(prior.size)[model.size_of]
    g, e, v, b = model.gains, model.sizes.ravel(), model.heard, model.background

    w = (gain_of * (size_of @ e)[:, None]).T @ peaks
    g = g * (w @ (v / (g @ w + b))) / w.sum(axis=1)
    model.update_gains()
    np.testing.assert_allclose(model.gains, g, rtol=1e-3, atol=1e-9)

    w = (size_of * (gain_of @ g)[:, None]).T @ peaks
    is_heard = w.any(axis=1)
    likely = (e * (w @ (v / (e @ w + b))))[is_heard] / w.sum(axis=1)[is_heard]
    model.update_sizes(prior)
    np.testing.assert_allclose(
        model.sizes.ravel()[is_heard], (likely + _PRIOR * 0.3) / (1 + _PRIOR), rtol=1e-3
    )


def test_each_update_lowers_its_cost(model):
    prior = model.sizes.copy()
    for _ in range(4):
        before = cost(model)
        model.update_gains()
        assert cost(model) < before
        before = cost(model, prior)
        model.update_sizes(prior)
        assert cost(model, prior) < before


@pytest.mark.parametrize(("second", "least", "most"), [(0.05, 0, 0.3), (2, 0.6, 1)])
def test_a_shared_partial_is_divided_as_the_players_other_notes_have_it(second, least, most):
    low = [1, second, 0.6, 0.1, 0.3]
    high = played(69, 2, 2.9, [0.7, 0.3, 0.3])
    model = model_of([played(57, 0.1, 1.6, low), played(57, 2, 2.9, low), high], [0, 0, 1])
    run_to_end(model.fit())
    share = model.share(np.array([True, True, False]))
    point = np.abs(model.bands.frequencies - 440).argmin(), np.abs(model.times - 2.5).argmin()
    assert least < share[point] < most

"""The mixture model of directions, and the choice of space that rests on it."""

from itertools import islice

import numpy as np
import pytest

from tests.records import RATE, quartet, record, with_spill
from tests.sounds import Trio
from unweave.audio.recording import Recording
from unweave.runtime.steps import run_to_end
from unweave.spatial.clusters import Clusters, mixture_weights
from unweave.spatial.directions import measure_directions
from unweave.spatial.finding import find
from unweave.spatial.space import Space, explanations


def directions(samples, rate=16000):
    return run_to_end(measure_directions(Recording(samples, rate)))


def test_the_weights_follow_the_em_equations_and_the_likelihood_rises():
    components = np.random.default_rng(0).gamma(0.5, size=(5, 300)).astype(np.float32)
    components[1] *= 1.5
    expected = np.full(5, 0.2)
    likelihoods = []
    for iterations in range(1, 9):
        responsibilities = expected[:, None] * components
        expected = (responsibilities / responsibilities.sum(axis=0)).mean(axis=1)
        weights, density = mixture_weights(components, iterations)
        assert weights == pytest.approx(expected, rel=1e-4)
        likelihoods.append(np.log(density).mean())
    assert (np.diff(likelihoods) > 0).all()


def test_each_new_pan_lands_on_a_source_and_explains_more():
    trio = Trio()
    fits = list(islice(Clusters(directions(trio.samples)).growing(), 4))
    assert sorted(place.pan for place in fits[2].places) == pytest.approx(trio.pans, abs=0.02)
    gains = np.diff([fit.likelihood for fit in fits])
    assert min(gains[:2]) > 10 * gains[2]


def test_delays_explain_spaced_microphones_and_pans_a_record():
    spaced = Trio(pans=(0, 0, 0), delays=(-5, 1, 6))
    assert explanations(directions(spaced.samples)).room_lead > 0.5
    assert explanations(directions(record().sum(axis=0), RATE)).room_lead < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_tracks_that_hold_some_of_each_other_are_found(seed):
    pans = (-0.7, -0.2, 0.25, 0.7)
    points = directions(with_spill(quartet(), pans, RATE, seed=seed).sum(axis=0), RATE)
    space, found = run_to_end(find(points))
    assert space is Space.PANNED
    assert [place.pan for place in found] == pytest.approx(pans, abs=0.1)

import numpy as np
import pytest

from unweave.methods.bleed import interference, room
from unweave.methods.bleed.likelihood import NOISE, moments
from unweave.methods.bleed.neighbours import MOST_CHANNELS, neighbourhoods
from unweave.spatial.hermitian import adjoint, unpack


def problem(channels, sources=3, bins=4, frames=300):
    random = np.random.default_rng(channels)

    def normal(*shape):
        return random.normal(size=shape) + 1j * random.normal(size=shape)

    roots = normal(bins, sources, channels, channels)
    spatial = roots @ adjoint(roots) / channels + 0.05 * np.eye(channels)
    powers = random.gamma(1, size=(bins, sources, frames))
    return normal(bins, channels, frames), powers, spatial


def inverse_and_whitened(x, v, spatial):
    inverse = np.linalg.inv(np.einsum("fjn,fjik->fnik", v, spatial) + NOISE * np.eye(x.shape[1]))
    return inverse, np.einsum("fnik,fkn->fin", inverse, x)


def cost(x, v, spatial):
    inverse, z = inverse_and_whitened(x, v, spatial)
    return np.vdot(x, z).real - np.linalg.slogdet(inverse)[1].sum()


@pytest.mark.parametrize("channels", [1, 2, 5, 8])
def test_the_powers_take_equation_30(channels):
    x, v, spatial = problem(channels)
    inverse, z = inverse_and_whitened(x, v, spatial)
    negative = np.einsum("fin,fjik,fkn->fjn", z.conj(), spatial, z).real
    expected = v * np.sqrt(negative / np.einsum("fnik,fjki->fjn", inverse, spatial).real)
    found = moments(x, v, spatial, updates=1)
    np.testing.assert_allclose(found.powers, expected, rtol=2e-3, atol=1e-2 * v.min())
    _, z = inverse_and_whitened(x, found.powers, spatial)
    np.testing.assert_allclose(found.whitened, z, rtol=2e-3, atol=1e-4)


@pytest.mark.parametrize("channels", [2, 6])
def test_the_covariances_take_the_m_step(channels):
    x, v, spatial = problem(channels)
    inverse, _ = inverse_and_whitened(x, v, spatial)
    prior = np.einsum("fjn,fjik->fjnik", v, spatial)
    wiener = prior @ inverse[:, None]
    images = np.einsum("fjnik,fkn->fjni", wiener, x)
    posterior = images[..., None] * images[..., None, :].conj() + prior - wiener @ prior
    found = moments(x, v, spatial, updates=0, with_terms=True)
    updated = room.updated_covariances(spatial, found.terms, x.shape[2])
    np.testing.assert_allclose(updated, (posterior / v[..., None, None]).mean(axis=2), atol=2e-3)
    positive = np.einsum("fjn,fnik->fjik", v, inverse)
    np.testing.assert_allclose(unpack(found.terms[:, :, 1]), positive, rtol=1e-3, atol=1e-2)


def test_a_channel_that_is_missing_is_left_out():
    x, v, spatial = problem(4)
    x[:, 3] = 0
    without = moments(x[:, :3], v, spatial[..., :3, :3], updates=2).powers
    np.testing.assert_allclose(
        moments(x, v, spatial, updates=2).powers, without, rtol=0.01, atol=1e-4
    )


def test_each_update_lowers_the_cost():
    x, v, spatial = problem(4)
    costs = [cost(x, v, spatial)]
    for _ in range(5):
        v, _, terms = moments(x, v, spatial, updates=1, with_terms=True)
        costs.append(cost(x, v, spatial))
        spatial = room.updated_covariances(spatial, terms, x.shape[2])
        costs.append(cost(x, v, spatial))
    assert (np.diff(costs) < 0).all()


def test_the_leaks_take_the_kullback_leibler_update_and_lower_it():
    random, owns = np.random.default_rng(0), np.eye(3, dtype=bool)
    own = np.tile(random.gamma(0.3, size=(3, 200)), (12, 1, 1))
    heard = np.where(owns, 1, random.uniform(0.02, 0.4, (3, 3))) @ own + 1e-3
    before = interference.usual_leaks(owns)
    expected = before * ((heard[0] / (before @ own[0])) @ own[0].T) / own[0].sum(axis=1)
    after = interference.learn_leaks(heard, own, owns)
    np.testing.assert_allclose(after[5], np.where(owns, 1, expected), rtol=1e-3)
    divergence = [np.sum(leaks @ own - heard * np.log(leaks @ own)) for leaks in (before, after)]
    assert divergence[1] < divergence[0]


def test_gains_undo_a_channels_own_though_its_source_seldom_plays():
    powers = np.random.default_rng(0).gamma(0.15, size=(3, 5000))
    powers[2, 500:] = 0
    set_to = np.array([1, 10, 0.1])
    levels = (np.where(np.eye(3), 1, 0.02) @ powers) * set_to[:, None] ** 2
    undone = interference.channel_gains(levels[:, None], np.eye(3, dtype=bool)) * set_to
    assert np.ptp(20 * np.log10(undone)) < 2


def test_many_microphones_are_each_served_once_among_their_neighbours():
    places = np.random.default_rng(0).permutation(24)
    leaks = 0.5 ** np.abs(np.subtract.outer(places, places))
    groups = neighbourhoods(leaks, np.eye(24, dtype=bool))
    assert sorted(channel for group in groups for channel in group.served) == list(range(24))
    for group in groups:
        assert len(group.channels) == MOST_CHANNELS
        for place in places[group.served]:
            assert {place - 1, place + 1} & set(range(24)) <= set(places[group.channels])

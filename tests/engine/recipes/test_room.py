import numpy as np
import pytest

from tests.sounds import hits, placed, separated, tune
from unweave import Source
from unweave.networks import embedding
from unweave.networks.features import DIRECTION
from unweave.recipes import gem_pass

pytestmark = pytest.mark.usefixtures("one_core")
SOURCES = [Source(name="tune", kind="pitched"), Source(name="hits", kind="drums")]


def spaced():
    return placed(tune(4, 220, 1), 0, 5) + placed(hits(4, 2), 0, -4)


def test_the_start_whose_trial_costs_least_goes_on(monkeypatch):
    fits = []
    fit = gem_pass.fit

    def noted(analysis, models, priors, shares, *others, **options):
        gem = yield from fit(analysis, models, priors, shares, *others, **options)
        fits.append((gem.cost(), shares))
        return gem

    monkeypatch.setattr(gem_pass, "fit", noted)
    separated(spaced(), SOURCES, space="room", iterations=3)
    *trials, whole = fits[:-3]
    better, worse = sorted(trials, key=lambda trial: trial[0])
    np.testing.assert_array_equal(whole[1], better[1])
    assert not np.allclose(whole[1], worse[1])


@pytest.mark.parametrize(("space", "sees_directions"), [("room", False), ("record", True)])
def test_the_network_sees_no_directions_in_a_room(monkeypatch, space, sees_directions):
    shown = []
    describe = embedding.describe
    monkeypatch.setattr(embedding, "describe", lambda x, grid: shown.append(x) or describe(x, grid))
    separated(spaced(), SOURCES, space=space, iterations=1)
    assert shown[-1][DIRECTION].any() == sees_directions

"""Algorithm 1 against a plain transcription of table I."""

import numpy as np
import pytest

from unweave.methods.projet.fitting import FreePowers
from unweave.methods.projet.joint import JointFit
from unweave.methods.projet.layout import Layout
from unweave.methods.projet.updates import Rule
from unweave.project.settings import Projet


@pytest.mark.parametrize("dictionaries", [1, 5])
@pytest.mark.parametrize("beta", [0, 1])
def test_one_iteration(dictionaries, beta):
    random = np.random.default_rng(0)
    shapes = (5, 4, 7), (dictionaries, 4, 6), (3, 6), (5, 3, 7)
    v, k, q, p = (random.uniform(0.1, 1, shape).astype(np.float32) for shape in shapes)
    powers = FreePowers(v, k @ q.T, Rule.of(Projet(beta=beta)), p)
    fit = JointFit(powers, k, q, [True, True, False])
    before = powers.cost()
    fit.step()

    k = np.broadcast_to(k, (5, 4, 6))

    def ratio(subscripts, other):
        sigma = np.einsum("fml,jl,fjt->fmt", k, q, p)
        negative = np.einsum(subscripts, k, other, v * sigma ** (beta - 2))
        return negative / np.einsum(subscripts, k, other, sigma ** (beta - 1))

    p = p * ratio("fml,jl,fmt->fjt", q)
    q[:2] *= ratio("fml,fjt,fmt->jl", p)[:2]
    np.testing.assert_allclose(powers.power(), p, rtol=1e-4)
    np.testing.assert_allclose(fit.spread, q, rtol=1e-4)
    assert powers.cost() < before


def test_the_grid_of_delays_is_the_papers():
    layout = Layout.blind([None] * 2, np.random.default_rng(0), max_delay_ms=2)
    assert sorted({place.delay_ms for place in layout.locations}) == list(np.arange(-8, 9) / 4)
    assert sorted({place.delay_ms for place in layout.cancelled}) == list(np.arange(-4, 5) / 2)
    assert (len(layout.locations), len(layout.cancelled)) == (20 * 17, 10 * 9)

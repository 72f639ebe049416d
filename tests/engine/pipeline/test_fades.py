"""No stem jumps where blocks meet, or at the ends of a separated stretch.

Stems add up whichever way a fade runs, so these tests follow one stem's share of each sample.
"""

import numpy as np
import pytest

from tests.sounds import RATE, separated
from unweave import Source
from unweave.project.marks import Box
from unweave.recipes.base import Outcome
from unweave.recipes.gem import GemRecipe

NOISE = np.random.default_rng(0).choice([-0.1, 0.1], (8 * RATE, 1))


@pytest.fixture(autouse=True)
def blocks_take_turns(monkeypatch):
    """A block goes wholly to the first source, unless it is the one around the fourth second."""

    def separate(_, clip):
        stems = np.zeros((2, *clip.samples.shape), np.float32)
        stems[int(0 < clip.start < 4 * RATE)] = clip.samples
        yield from ()
        return Outcome(stems, None)

    monkeypatch.setattr(GemRecipe, "separate", separate)


def first_share(first, **settings):
    stems = separated(NOISE, [first, Source(name="b")], method="gem", **settings).audio
    return (stems[0] / NOISE)[:, 0]


@pytest.mark.parametrize(
    "marks", [(), (Box((7, 7.5), (100, 300)),)], ids=["in order", "last first"]
)
def test_a_block_fades_out_as_the_next_fades_in(marks):
    share = first_share(Source(name="a", marks=marks), block_s=3)
    np.testing.assert_allclose(share[[RATE, 4 * RATE, 7 * RATE]], [1, 0, 1], atol=1e-6)
    assert np.abs(np.diff(share)).max() < 0.001


def test_a_separated_stretch_fades_in_and_out():
    share = first_share(Source(name="a"), time=(5, 7))
    np.testing.assert_allclose(share[[4 * RATE, 6 * RATE, -1]], [0, 1, 0], atol=1e-6)
    assert np.abs(np.diff(share)).max() < 0.05

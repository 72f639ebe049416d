"""Sources that stand apart keep their places, whatever else is then said of them."""

import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import Trio, sdr, separated
from unweave import Position, Source
from unweave.project.marks import Box

pytestmark = pytest.mark.usefixtures("one_core")

TRIO = Trio(pans=(-0.5, 0.0, 0.6))
FIX = Box((0.85, 0.95), (3000, 3500), says="not here", firm=True)


def fitted(sources):
    separation = separated(TRIO.samples, sources, iterations=10)
    assert separation.method.startswith("Panned")
    return np.array(separation.audio)


@pytest.mark.parametrize("more", [{"marks": (FIX,)}, {"kind": "pitched"}])
def test_a_source_at_the_centre_keeps_its_ridge(more):
    source = Source(name="wanted", position=Position(0.01))
    before, after = (sdr(TRIO.stems[1], fitted([s])[0]) for s in (source, replace(source, **more)))
    assert after > before - 1


@pytest.mark.parametrize("index", range(3))
def test_sources_that_were_found_keep_their_order_after_a_fix(index):
    sources = [Source(name=str(n), marks=(FIX,) * (n == index)) for n in range(3)]
    before = fitted([replace(source, marks=()) for source in sources])
    assert min(map(sdr, before, fitted(sources))) > 15


def test_painted_sources_are_given_the_ridges_under_their_marks():
    hints = [
        Box((0.1, 2), (100, 400)),
        Box((0.49, 0.56), (5000, 7500)),
        Box((1.2, 1.45), (520, 3000)),
    ]
    order = [2, 0, 1]
    sources = [Source(name=str(n), marks=(hints[n],)) for n in order]
    assert min(map(sdr, TRIO.stems[order], fitted(sources))) > 10

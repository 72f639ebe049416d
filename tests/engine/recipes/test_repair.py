import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import RATE, assert_adds_up, separated
from unweave import Source
from unweave.project.guides import Reference
from unweave.project.marks import Box


@pytest.mark.parametrize("said", [True, False])
def test_imported_stems_change_only_where_an_edit_reaches(duet, said):
    sources = [
        Source(name=str(n), reference=Reference(duet.write(f"{n}.wav", stem), stem=said))
        for n, stem in enumerate(duet.stems)
    ]
    np.testing.assert_array_equal(separated(duet.samples, sources).audio, duet.stems)
    sources[0] = replace(sources[0], marks=(Box((3, 4), (0, 8000), says="not here"),))
    stems = np.array(separated(duet.samples, sources).audio)
    assert_adds_up(stems, duet.samples)
    reached = np.flatnonzero((stems != duet.stems).any(axis=(0, 2))) / RATE
    assert (reached[0], reached[-1]) == pytest.approx((3, 4), abs=0.1)
    assert np.abs(stems[0, round(3.1 * RATE) : round(3.9 * RATE)]).max() < 1e-5


def test_imported_stems_that_miss_something_still_add_up(duet):
    sources = [
        Source(name=str(n), reference=Reference(duet.write(f"{n}.wav", 0.9 * s), stem=True))
        for n, s in enumerate(duet.stems)
    ]
    stems = separated(duet.samples, sources).audio
    assert_adds_up(stems, duet.samples)
    assert duet.worst(stems) > 25

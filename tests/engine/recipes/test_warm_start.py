"""Later blocks start from the spectra of the block that was marked."""

import numpy as np
import pytest

from tests.sounds import RATE, hits, separated, tune
from unweave import Source
from unweave.methods.gem.factor import Factor, FactorPair
from unweave.methods.gem.product import Factorisation
from unweave.project.marks import Box

pytestmark = pytest.mark.usefixtures("one_core")

SAMPLES = (tune(9, 440, 1) + hits(9, 2))[:, None]
SOURCES = [
    Source(name="tune", marks=(Box((7.3, 7.55), (300, 4000)), Box((7.8, 8.05), (300, 4000)))),
    Source(name="hits", marks=(Box((7.6, 7.72), (4500, 8000)),)),
]


def factorisation(spectra, activations, adaptive=True):
    spectra = FactorPair(None, Factor(spectra, adaptive=adaptive))
    return Factorisation(spectra, FactorPair(Factor(activations), None))


def test_the_most_used_free_spectra_are_handed_on_at_the_later_block_s_scale():
    adaptive = np.array([False, True, True, True, True])
    earlier = factorisation(np.eye(5) + 1e-9, [[99], [1], [9], [2], [5]], adaptive)
    later = factorisation(np.full((5, 5), 2), np.ones((5, 3)), adaptive)
    later.warm_start(earlier, share=0.5)
    np.testing.assert_array_equal(later.spectra.values[:3], 2)
    np.testing.assert_allclose(later.spectra.values[3:], 10 * np.eye(5)[[2, 4]] + 0.02, atol=1e-4)


def test_the_marked_block_is_fitted_first_and_the_others_start_from_its_spectra(monkeypatch):
    warm = separated(SAMPLES, SOURCES, block_s=3, iterations=2)
    monkeypatch.setattr("unweave.methods.gem.fitting._WARM_START_SHARE", 0)
    cold = separated(SAMPLES, SOURCES, block_s=3, iterations=2)
    is_same = warm.audio[0] == cold.audio[0]
    assert is_same[round(6.5 * RATE) :].all()
    assert is_same[: 5 * RATE].mean() < 0.1


def test_a_record_s_warm_blocks_take_fewer_iterations_unless_their_number_is_set():
    record = SAMPLES * [1, 1] + 0.3 * np.column_stack([tune(9, 200, 3), tune(9, 300, 4)])
    usual = separated(record, SOURCES, block_s=3)
    assert usual.method.startswith("A stereo mix")
    as_many_as_the_first = separated(record, SOURCES, block_s=3, iterations=16)
    is_same = usual.audio[0] == as_many_as_the_first.audio[0]
    assert is_same[round(6.5 * RATE) :].all()
    assert is_same[: 5 * RATE].mean() < 0.1

import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import RATE, assert_adds_up, sdr, separated
from unweave.audio.recording import Recording
from unweave.recipes.postprocessing import silence


@pytest.mark.parametrize("method", ["auto", "gem", "projet"])
def test_a_silent_range_is_silent_unless_all_are(trio, method):
    sources = [replace(source, silent=((3, 3.5),)) for source in trio.sources]
    sources[0] = replace(sources[0], silent=((1, 2), (3, 3.5)), isolation=-0.5)
    stems = separated(trio.samples, sources, method=method, iterations=8).audio
    assert_adds_up(stems, trio.samples)
    assert not stems[0][RATE : 2 * RATE].any()
    ignored = slice(round(3.1 * RATE), round(3.4 * RATE))
    assert sdr(trio.stems[2, ignored], stems[2][ignored]) > 10


def test_a_silent_range_has_soft_edges():
    stems = np.full((2, RATE, 1), 0.5, np.float32)
    silence(stems, Recording(stems.sum(axis=0), RATE), [[(0.25, 0.5)], []])
    assert not stems[0, RATE // 4 : RATE // 2].any()
    np.testing.assert_array_equal(stems[0, [round(0.23 * RATE), round(0.52 * RATE)]], 0.5)
    assert np.abs(np.diff(stems, axis=1)).max() < 0.01


def test_isolation_trades_bleed_against_the_source(trio):
    def parts(amount):
        sources = [replace(trio.sources[1], isolation=amount), trio.sources[0], trio.sources[2]]
        stems = separated(trio.samples, sources, method="projet", iterations=3).audio
        assert_adds_up(stems, trio.samples)
        low, own, high = np.linalg.lstsq(trio.stems.reshape(3, -1).T, stems[0].ravel())[0]
        return own, low + high

    own, bleed = np.array([parts(amount) for amount in (-1, 0, 1)]).T
    assert own[0] > own[1] > own[2]
    assert bleed[0] > bleed[1] > bleed[2]


def test_a_stem_that_is_far_the_loudest_still_fades_into_its_silence():
    stems = np.zeros((2, 16000, 1), np.float32)
    stems[0] = 1
    silence(stems, Recording(stems.sum(axis=0), 16000), [[(0.4, 0.6)], []])
    assert not stems[0, 6400:9600].any()
    assert np.abs(np.diff(stems[0, :, 0])).max() < 0.02
    assert stems.sum(axis=0) == pytest.approx(1)

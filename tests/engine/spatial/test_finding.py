import numpy as np
import pytest

from tests.sounds import RATE, Trio, hits, placed, tune
from unweave import Position
from unweave.audio.decode import decode
from unweave.audio.recording import Recording
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.steps import run_to_end
from unweave.spatial.directions import measure_directions
from unweave.spatial.finding import find, snap
from unweave.spatial.panmap import PANS, pan_by_frequency, pan_profile
from unweave.spatial.space import Space


def find_positions(points, count=None):
    space, positions = run_to_end(find(points, count))
    assert space is Space.PANNED
    return positions


@pytest.mark.parametrize("delays", [(0, 0, 0), (-3, 0, 7), (-20, 10, 30)])
@pytest.mark.parametrize("count", [3, None])
def test_sources_are_counted_and_placed(delays, count):
    trio = Trio(delays=delays)
    found = find_positions(run_to_end(measure_directions(trio.recording)), count)
    assert [position.pan for position in found] == pytest.approx(trio.pans, abs=1 / 45)
    assert [position.delay_ms * RATE / 1000 for position in found] == pytest.approx(delays, abs=1)


def test_a_source_in_opposite_phase_is_found():
    samples = placed(tune(4, 110, 1), -0.3) + placed(tune(4, 330, 2), 0.2, inverted=True)
    found = find_positions(run_to_end(measure_directions(Recording(samples, RATE))))
    assert [(round(p.pan, 1), p.delay_ms, p.inverted) for p in found] == [
        (-0.3, 0, False),
        (0.2, 0, True),
    ]


def test_a_hint_snaps_only_to_a_ridge_nearby():
    points = run_to_end(measure_directions(Trio().recording))
    assert snap(points, Position(-0.55)).pan == pytest.approx(-0.6, abs=0.005)
    assert snap(points, Position(-0.9)).pan == pytest.approx(-0.9, abs=0.09)


def test_the_map_has_a_ridge_for_each_source():
    trio = Trio()
    points = run_to_end(measure_directions(trio.recording))
    profile = pan_profile(points)
    image = pan_by_frequency(points, low_hz=25, high_hz=8000, rows=100)
    for pan in trio.pans:
        column = np.abs(PANS - pan).argmin()
        assert profile[column] > 5 * profile[column + 15]
        assert image[:, column].max() > 0.3


def test_the_demo_has_four_sources():
    demo = decode(shipped_path("demo/demo.flac"))
    found = find_positions(run_to_end(measure_directions(demo)))
    assert [position.pan for position in found] == pytest.approx([-0.7, -0.2, 0.25, 0.7], abs=0.02)


def test_a_low_bass_and_quiet_hits_are_found_beside_a_loud_dense_source():
    """The dense one has more pure points than are kept in all, and every source has a delay."""
    dense = sum(tune(30, 200 + 37 * n, n, partials=30) for n in range(3))
    dense += 0.03 * np.random.default_rng(0).standard_normal(len(dense))
    bass = 0.6 * tune(30, 45, 7, partials=2)
    drums = 0.9 * hits(30, 2, apart_s=1.3)
    samples = placed(bass, -0.5, -2) + placed(dense, 0.1, 2) + placed(drums, 0.6, 4)
    found = find_positions(run_to_end(measure_directions(Recording(samples, RATE))), 3)
    assert [position.pan for position in found] == pytest.approx([-0.5, 0.1, 0.6], abs=2 / 45)


@pytest.mark.parametrize("song", range(3))
def test_real_sources_five_degrees_apart_are_found_if_their_number_is_given(shared, song):
    pans = (np.arange(4) - 1.5) * 5 / 45
    folder = sorted(shared.glob("cases/panned/*/truth"))[song]
    stems = [decode(path) for path in sorted(folder.iterdir())]
    rate = stems[0].sample_rate
    dry = [stem.samples[: 6 * rate, stem.samples.std(axis=0).argmax()] for stem in stems]
    points = run_to_end(measure_directions(Recording(sum(map(placed, dry, pans)), rate)))
    assert [position.pan for position in find_positions(points, 4)] == pytest.approx(pans, abs=0.03)

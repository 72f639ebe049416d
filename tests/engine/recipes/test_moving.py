import numpy as np
import pytest

import unweave
from tests import microphones
from tests.sounds import RATE, Trio, assert_adds_up, sdr, separated
from unweave import Position, Project, Source
from unweave.audio.recording import Recording
from unweave.guidance.placing import free_places
from unweave.project import Box
from unweave.runtime.steps import run_to_end
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.steering import pans_along
from unweave.spatial.traces import find_movers, follow_trace, measure_trace

pytestmark = pytest.mark.usefixtures("one_core")
TRUE = microphones.walking()
MIXTURE = TRUE.sum(axis=0)
TIMES = np.arange(0.5, 7.6, 0.1)
RESTING = [Source(name=f"at {pan}", position=Position(pan)) for pan in microphones.PANS]


def drawn(error=0.0, **more):
    path = tuple((t, float(microphones.pan_at(t)) + error) for t in np.arange(0, 8.1, 0.5).tolist())
    return Source(name="walker", position=Position(path=path, **more))


def walker_score(sources, **settings):
    stems = separated(MIXTURE, sources, **settings).audio
    assert_adds_up(stems, MIXTURE)
    return sdr(TRUE[0], stems[0])


def error_of(position):
    return np.abs(pans_along(position, TIMES) - microphones.pan_at(TIMES)).max()


@pytest.mark.parametrize(
    ("method", "least"), [("auto", 17), ("gem", 15), ("projet", 10), ("fshmm", 7)]
)
def test_each_method_uses_the_path(method, least):
    assert walker_score([drawn(), *RESTING], method=method, block_s=5) > least


@pytest.mark.parametrize("method", ["auto", "projet"])
def test_a_path_is_corrected_unless_it_is_locked(method):
    corrected = walker_score([drawn(0.12), *RESTING], method=method)
    assert corrected > walker_score([drawn(), *RESTING], method=method) - 0.5
    assert corrected > walker_score([drawn(0.12, locked=True), *RESTING], method=method) + 2


def test_one_path_is_enough_and_goes_with_marks():
    assert walker_score([drawn(), Source(name="rest")]) > 14
    painted = [
        Source(name="low", kind="bass", marks=(Box((1, 3), (80, 180)),)),
        Source(name="hits", kind="drums"),
    ]
    assert walker_score([drawn(), *painted]) > 10


def test_a_click_follows_through_crossings_and_a_pause_and_knows_who_rests():
    sound = Recording(microphones.walking(pause=(3.4, 4.4)).sum(axis=0), RATE)
    trace = run_to_end(measure_trace(sound))
    assert error_of(follow_trace(trace, 0.7, microphones.pan_at(0.7) + 0.03, [])) < 0.06
    at_rest = follow_trace(trace, 6, microphones.PANS[0] + 0.02, [])
    assert not at_rest.path
    assert at_rest.pan == pytest.approx(microphones.PANS[0], abs=0.011)


def test_find_takes_a_moving_source_for_one():
    project = Project(audio="memory.wav", sources=())
    *resting, mover = run_to_end(free_places(project, Recording(MIXTURE, RATE), WorkCache()))
    assert [place.pan for place in resting] == pytest.approx(microphones.PANS, abs=0.02)
    assert error_of(mover) < 0.04
    assert not find_movers(run_to_end(measure_trace(Trio().recording)))
    blind = separated(MIXTURE, [Source(name=name) for name in "abc"]).audio
    assert sdr(TRUE[0], blind[2]) > 17


def test_a_path_that_cannot_be_used_is_named():
    assert "position.path was not used" in " ".join(
        separated(MIXTURE[:, [0, 1, 0]], [drawn(), *RESTING]).notes
    )
    assert_adds_up(separated(0 * MIXTURE[:100], [drawn()]).audio, 0 * MIXTURE[:100])


@pytest.mark.parametrize(
    ("position", "words"),
    [
        ({}, "give `pan` or `path`"),
        ({"path": [[2, 0], [1, 0]]}, "must rise"),
        ({"path": [[0, 1.5]]}, r"position.path\[0\]\[1\]"),
    ],
)
def test_a_bad_path_is_refused(position, words):
    with pytest.raises(unweave.UnweaveError, match=words):
        unweave.separate_samples(MIXTURE, RATE, [{"name": "a", "position": position}])

import numpy as np
import pytest

from tests.sounds import Trio
from unweave import Project, Source
from unweave.guidance.scene import build_scene
from unweave.project.marks import Box
from unweave.runtime.steps import run_to_end
from unweave.runtime.work_cache import WorkCache

SOURCES = (
    Source(name="low", marks=(Box((1, 2), (90, 250)),)),
    Source(name="hits", kind="drums"),
    Source(name="high", marks=(Box((3, 4), (500, 1100), firm=True),)),
)


def evidence(seconds, focus):
    """With no fit to follow, and with one."""
    recording = Trio(seconds=seconds).recording
    project = Project(audio="trio.wav", sources=SOURCES)
    scene = run_to_end(build_scene(project, recording, WorkCache(), focus=focus))
    return [
        run_to_end(scene.evidence(recording, will_be_refined=refined)).shares
        for refined in (False, True)
    ]


@pytest.mark.parametrize("seconds", [12, 12.05])
def test_a_quick_take_s_evidence_keeps_the_detail_between_the_frames_that_are_weighed(seconds):
    full, coarse = evidence(seconds, focus=(0, seconds))
    assert coarse.shape == full.shape
    np.testing.assert_allclose(coarse.sum(axis=0), 1, atol=1e-5)
    from_neighbours = (full[..., :-2] + full[..., 2:]) / 2
    assert 0 < np.abs(coarse - full).mean() < np.abs(from_neighbours - full[..., 1:-1]).mean()


@pytest.mark.parametrize(("seconds", "focus"), [(12, None), (4, (0, 4))])
def test_a_full_take_and_a_short_loop_are_weighed_at_every_frame(seconds, focus):
    np.testing.assert_array_equal(*evidence(seconds, focus))

import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import RATE, Trio, assert_adds_up, hits, sdr, separated, tune
from unweave import Project, Source, UnweaveError
from unweave.audio.recording import Recording
from unweave.pipeline.result import Workspace
from unweave.pipeline.separation import separate_recording
from unweave.project.marks import Box
from unweave.project.settings import Settings
from unweave.runtime import steps as steps_module
from unweave.runtime.steps import run_to_end

STEMS = np.stack([tune(12, 440, 1), hits(12, 2)])[..., None].astype(np.float32)


MONO = STEMS.sum(axis=0)


TUNE = Source(name="tune", marks=(Box((0.4, 0.6), (300, 4000)), Box((1.4, 1.6), (300, 4000))))


HITS = Source(name="hits", marks=(Box((0.6, 0.72), (30, 350)), Box((1.1, 1.22), (4500, 8000))))


def test_splitting_a_stem_leaves_the_others_untouched():
    trio = Trio(pans=(-0.6, 0.4, 0.4))
    two = [trio.sources[0], replace(trio.sources[1], name="right")]
    before = separated(trio.samples, two, iterations=8).stems()
    after = separated(
        trio.samples, [*two, replace(HITS, part_of="right", kind="drums")], iterations=8
    ).stems()
    assert list(after) == ["low", "hits", "rest of right"]
    np.testing.assert_array_equal(after["low"], before["low"])
    assert_adds_up([after["hits"], after["rest of right"]], before["right"])
    assert sdr(trio.stems[1], after["hits"]) > 7


def test_only_a_stretch(trio):
    stems = separated(trio.samples, trio.sources, time=(1, 2.5), iterations=8).audio
    assert_adds_up(stems, trio.samples)
    assert not stems[0][:RATE].any()
    np.testing.assert_array_equal(stems[2][3 * RATE :], trio.samples[3 * RATE :])
    assert sdr(trio.stems[0, RATE : 2 * RATE], stems[0][RATE : 2 * RATE]) > 12
    with pytest.raises(UnweaveError, match=r"settings\.time"):
        separated(trio.samples, trio.sources, time=(8, 9))


def test_a_live_run_offers_its_focus_first_and_a_fresh_run_forgets_it():
    recording, workspace, previews = Recording(MONO, RATE), Workspace(), []
    project = Project(audio="a.wav", sources=(TUNE, HITS), settings=Settings(block_s=5))
    edited = project.with_source(1, replace(HITS, silent=((0, 0.1),)))
    run_to_end(separate_recording(project, recording, workspace, focus=(6, 9)))
    steps = separate_recording(edited, recording, workspace, focus=(6, 9))
    live = run_to_end(
        steps, lambda step: step.preview and previews.append((step.progress, step.preview))
    )
    ((progress, preview),) = previews
    assert progress < 0.5
    assert_adds_up(live.audio, MONO)
    inside = preview.audio[1][6 * RATE - preview.span.start :][: 3 * RATE]
    np.testing.assert_array_equal(inside, live.audio[1][6 * RATE : 9 * RATE])
    assert sdr(STEMS[1, 6 * RATE : 9 * RATE], inside) > 9
    fresh = run_to_end(separate_recording(edited, recording)).audio
    np.testing.assert_array_equal(
        run_to_end(separate_recording(edited, recording, workspace)).audio, fresh
    )


def test_the_stems_do_not_depend_on_how_many_blocks_run_side_by_side(monkeypatch):
    def with_cores(count):
        monkeypatch.setattr(steps_module, "cores", lambda: count)
        return separated(MONO, [TUNE, HITS], block_s=3).audio

    np.testing.assert_array_equal(with_cores(4), with_cores(1))

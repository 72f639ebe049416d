import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import RATE, Trio, assert_adds_up, hits, sdr, separated, tune
from unweave import Project, Source, UnweaveError
from unweave.audio.recording import Recording
from unweave.pipeline.result import Workspace
from unweave.pipeline.separation import separate_recording
from unweave.project.marks import Band, Box, Brush, Eraser, Harmonics, Lasso, Span
from unweave.project.values import Settings
from unweave.runtime.steps import run_to_end

STEMS = np.stack([tune(12, 440, 1), hits(12, 2)])[..., None].astype(np.float32)
MONO = STEMS.sum(axis=0)
TUNE = Source(name="tune", marks=(Box((0.4, 0.6), (300, 4000)), Box((1.4, 1.6), (300, 4000))))
HITS = Source(name="hits", marks=(Box((0.6, 0.72), (30, 350)), Box((1.1, 1.22), (4500, 8000))))
LATE = slice(6 * RATE, None)


@pytest.mark.parametrize("method", ["auto", "gem"])
@pytest.mark.parametrize("block_s", [20, 3])
def test_a_few_marks_carry_over_to_the_rest(method, block_s):
    result = separated(MONO, [TUNE, HITS], method=method, block_s=block_s)
    assert_adds_up(result.audio, MONO)
    assert sdr(STEMS[1, LATE], result.audio[1][LATE]) > 9
    assert not result.notes


@pytest.mark.parametrize("says", ["here", "not here"])
def test_the_rest_takes_what_is_not_marked(says):
    marks = tuple(replace(mark, says=says) for mark in TUNE.marks)
    result = separated(MONO, [replace(TUNE, marks=marks)])
    assert sdr(STEMS[0, LATE], result.audio[says != "here"][LATE]) > 6  # halving gives 5


def test_kinds_alone_separate_and_nothing_at_all_is_said_to_be_nothing():
    named = separated(MONO, [Source(name="a", kind="pitched"), Source(name="b", kind="drums")])
    assert sdr(STEMS[1], named.audio[1]) > 9
    assert "Mono" in named.method
    assert "Paint" in separated(MONO, [Source(name="a"), Source(name="b")], iterations=2).notes[0]


@pytest.mark.parametrize("method", ["auto", "gem", "projet"])
def test_marks_part_sources_that_share_a_place(method):
    trio = Trio(pans=(-0.6, 0.4, 0.4))
    marks = [(), HITS.marks, (Box((0.4, 0.6), (450, 4000)), Box((1.4, 1.6), (450, 4000)))]
    sources = [replace(source, marks=own) for source, own in zip(trio.sources, marks, strict=True)]
    assert trio.scores(separated(trio.samples, sources, method=method).audio).min() > 7


@pytest.mark.parametrize("method", ["auto", "gem", "projet"])
def test_a_silent_range_is_silent_unless_all_are(trio, method):
    sources = [replace(source, silent=((3, 3.5),)) for source in trio.sources]
    sources[0] = replace(sources[0], silent=((1, 2), (3, 3.5)), isolation=-0.5)
    stems = separated(trio.samples, sources, method=method, iterations=8).audio
    assert_adds_up(stems, trio.samples)
    assert not stems[0][RATE : 2 * RATE].any()
    ignored = slice(round(3.1 * RATE), round(3.4 * RATE))
    assert sdr(trio.stems[2, ignored], stems[2][ignored]) > 10


def test_useless_and_contradicting_marks_do_no_harm():
    useless = (
        Box((50, 60), (100, 200)), Box((-9, -8), (0, 1e9)), Box((1, 1), (5, 5)),
        Box((0, 9), (5e4, 6e4)), Span((2, 2)), Band((7, 7)), Lasso(((1, 100),)),
        Lasso(((1, 0), (1, 0), (1, 0))),
        Brush(((1, 100),), 0, 0), Harmonics(((3, 0),)), Eraser(((9, 0),), 0.1, 0.1),
    )  # fmt: skip
    clean = separated(MONO, [TUNE, HITS]).audio
    np.testing.assert_array_equal(
        separated(MONO, [replace(TUNE, marks=useless + TUNE.marks), HITS]).audio, clean
    )
    both = (Box((3, 4), (0, 8000)), Box((4, 5), (0, 8000), says="not here"))
    stems = separated(
        MONO, [replace(source, marks=source.marks + both) for source in (TUNE, HITS)]
    ).audio
    assert_adds_up(stems, MONO)
    assert sdr(STEMS[1, LATE], stems[1][LATE]) > 7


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

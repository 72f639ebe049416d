import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import RATE, Trio, assert_adds_up, hits, sdr, separated, tune
from unweave import Project, Source
from unweave.guidance.scene import build_scene
from unweave.project.marks import Band, Box, Brush, Eraser, Harmonics, Lasso, Span
from unweave.runtime.steps import run_to_end
from unweave.runtime.work_cache import WorkCache

pytestmark = pytest.mark.usefixtures("one_core")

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


def test_a_new_stroke_takes_no_more_room_in_the_cache(trio):
    cache = WorkCache()

    def classes_after(count):
        marks = tuple(
            Box((n / 2, n / 2 + 0.4), (200 * n + 100, 200 * n + 300)) for n in range(count)
        )
        sources = (Source(name="a", marks=marks), Source(name="b"))
        scene = run_to_end(
            build_scene(Project(audio=trio.path, sources=sources), trio.recording, cache)
        )
        return scene.guides.marks.classes

    first = classes_after(1)
    kept = len(cache._entries)
    assert not np.allclose(classes_after(4), first)
    np.testing.assert_array_equal(classes_after(1), first)
    assert len(cache._entries) == kept

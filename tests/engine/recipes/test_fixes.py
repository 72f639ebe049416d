"""A fix is applied to the stems, whatever the method."""

import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import RATE, Trio, assert_adds_up, hits, sdr, separated, tune
from unweave import Source
from unweave.audio.recording import Recording
from unweave.project.marks import Band, Box, Brush, Eraser, Harmonics, Lasso, Span
from unweave.recipes.fixes import apply_fixes
from unweave.runtime.steps import run_to_end

pytestmark = pytest.mark.usefixtures("one_core")

NOISE = np.random.default_rng(0).normal(0, 0.1, (3, 2 * RATE, 2)).astype(np.float32)
BOX = Box((0.5, 1.5), (1000, 3000), says="not here", firm=True)


def fixed(*marks, stems=NOISE, silent=()):
    """``stems`` after these marks on the first source."""
    result = stems.copy()
    sources = [Source(name="a", marks=marks, silent=silent), Source(name="b"), Source(name="c")]
    run_to_end(apply_fixes(result, Recording(stems.sum(axis=0), RATE), sources))
    assert_adds_up(result, stems.sum(axis=0))
    return result


def level_db(stem, time=(0.7, 1.3), hz=(1200, 2800)):
    piece = stem[round(time[0] * RATE) : round(time[1] * RATE)]
    spectrum = np.fft.rfft(piece * np.hanning(len(piece))[:, None], axis=0)
    frequencies = np.fft.rfftfreq(len(piece), 1 / RATE)
    inside = spectrum[(hz[0] < frequencies) & (frequencies < hz[1])]
    return 10 * np.log10(np.sum(np.abs(inside) ** 2))


def drop_db(stems, source=0, **region):
    return level_db(NOISE[source], **region) - level_db(stems[source], **region)


def test_the_sound_under_it_moves_and_no_other():
    stems = fixed(BOX)
    assert drop_db(stems) > 15
    assert abs(drop_db(stems, hz=(4000, 7000))) < 0.01
    for untouched in (slice(0, round(0.35 * RATE)), slice(round(1.65 * RATE), None)):
        np.testing.assert_array_equal(stems[:, untouched], NOISE[:, untouched])


def test_here_takes_the_sound_from_the_others_even_if_the_source_has_none():
    assert drop_db(fixed(replace(BOX, says="here")), source=1) > 12
    without = NOISE * np.float32([[[0]], [[1]], [[1]]])
    taken = fixed(replace(BOX, says="here"), stems=without)
    assert level_db(taken[0]) > level_db(without.sum(axis=0)) - 12


def test_painting_twice_does_more_than_once_and_lightly_less():
    once = drop_db(fixed(BOX))
    assert drop_db(fixed(BOX, BOX)) > once + 10
    assert 2 < drop_db(fixed(replace(BOX, strength=0.3))) < once - 5
    assert np.isfinite(fixed(*[replace(BOX, says="here")] * 100)).all()


def test_a_hint_is_no_order_and_later_marks_take_one_back():
    np.testing.assert_array_equal(fixed(replace(BOX, firm=False)), NOISE)
    np.testing.assert_array_equal(fixed(BOX, Eraser(((1, 2000),), 5, 5)), NOISE)
    here = replace(BOX, says="here")
    assert drop_db(fixed(BOX, BOX, here), 1) == pytest.approx(drop_db(fixed(here), 1), abs=0.1)


def test_its_edge_is_soft():
    steady = np.float32(np.sin(2 * np.pi * 2000 * np.arange(2 * RATE) / RATE))[None, :, None]
    stems = fixed(BOX, stems=steady * np.float32([[[0.3]], [[0.2]], [[0.2]]]))
    envelope = np.abs(stems[0, :, 0]).reshape(-1, 16).max(axis=1)  # by the millisecond
    assert envelope[1000] < 0.05
    assert np.abs(np.diff(envelope)).max() < 0.3 / 30


def test_a_silent_range_has_the_last_word():
    stems = fixed(replace(BOX, says="here"), silent=((0.8, 1.2),))
    assert not stems[0, round(0.8 * RATE) : round(1.2 * RATE)].any()


@pytest.mark.parametrize(
    "mark",
    [
        Span((0.5, 1.5)),
        Band((1000, 3000)),
        Lasso(((0.5, 1000), (1.5, 1000), (1.5, 3000), (0.5, 3000))),
        Brush(((0.5, 1800), (1.5, 1800)), 0.2, 1),
        Harmonics(((0.5, 2000), (1.5, 2000))),
    ],
)
def test_every_shape_can_be_a_fix(mark):
    stems = fixed(replace(mark, says="not here", firm=True))
    assert drop_db(stems, hz=(1985, 2015)) > 10


@pytest.mark.parametrize("method", ["auto", "projet", "gem", "fshmm", "convolutive"])
def test_every_method_obeys_what_it_would_not_believe(method):
    trio = Trio(seconds=2)
    hint = Box((0.5, 1.5), (400, 4000), says="not here")

    def level(*marks):
        sources = (*trio.sources[:2], replace(trio.sources[2], marks=marks))
        stems = separated(trio.samples, sources, method=method, iterations=4).audio
        assert_adds_up(stems, trio.samples)
        return level_db(stems[2], hz=(500, 3500))

    assert level(replace(hint, firm=True)) < level(hint) - 2


def test_a_mark_across_two_blocks_leaves_no_seam():
    sound = (tune(6, 440, 1) + hits(6, 2))[:, None]
    mark = Box((2, 4), (300, 7000), firm=True)
    sources = [Source(name="a", marks=(mark, mark)), Source(name="b")]
    stems = separated(sound, sources, block_s=3, iterations=2).audio
    inside = slice(round(2.2 * RATE), round(3.8 * RATE))
    assert sdr(sound[inside], stems[0][inside]) > 15


def test_the_pieces_that_threads_take_leave_no_seam(monkeypatch):
    marks = (BOX, Box((0, 0.1), (200, 900), firm=True), Box((1.9, 2), (200, 900), firm=True))
    monkeypatch.setattr("unweave.recipes.fixes._PIECE_FRAMES", 1000)
    whole = fixed(*marks)
    monkeypatch.setattr("unweave.recipes.fixes._PIECE_FRAMES", 3)
    np.testing.assert_allclose(fixed(*marks), whole, atol=1e-6)


def test_a_lone_stem_has_no_other_to_give_its_sound_to():
    stems = NOISE[:1].copy()
    run_to_end(apply_fixes(stems, Recording(NOISE[0], RATE), [Source(name="a", marks=(BOX,))]))
    np.testing.assert_array_equal(stems, NOISE[:1])


def test_a_local_mark_changes_its_own_place_and_no_other():
    samples = Trio().samples.mean(axis=1, keepdims=True)

    def drums(*marks):
        sources = [Source(name="a", kind="drums", marks=marks), Source(name="b")]
        return separated(samples, sources, iterations=4).audio[0]

    plain, kept = drums(), drums(Box((1, 2), (0, 8000), local=True))
    inside = slice(round(1.2 * RATE), round(1.8 * RATE))
    assert sdr(samples[inside], kept[inside]) > sdr(samples[inside], plain[inside]) + 3
    np.testing.assert_array_equal(kept[round(2.3 * RATE) :], plain[round(2.3 * RATE) :])

"""Fixes are heard at once, a quick take becomes the full one, and no draft is exported unasked."""

import numpy as np
import pytest

import unweave
from tests.app.driver import stroke
from tests.sounds import RATE, read, sdr

OVER_THE_HIGH_TUNE = [(1, 400), (2, 7000)]
INSIDE = slice(round(1.2 * RATE), round(1.8 * RATE))


@pytest.fixture
def soloed(placed):
    """Separated once, with the high tune heard alone, so that strokes say "not here"."""
    placed.separate()
    placed.document.select(2)
    placed.click(placed.window.sources.cards[2].solo)
    return placed


def level_db(samples):
    return 10 * np.log10(np.sum(samples[INSIDE] ** 2))


def test_strokes_are_hints_until_there_is_a_stem_and_then_fixes_unless_switched(placed):
    bar = placed.window.pen_bar
    assert not stroke(placed, "box").firm
    assert (bar.as_hint.isChecked(), bar.as_fix.isEnabled()) == (True, False)
    placed.separate()
    assert stroke(placed, "brush").firm
    assert bar.as_fix.isChecked()
    placed.click(bar.as_hint)
    assert not stroke(placed, "box").firm
    placed.press("I")
    assert stroke(placed, "box").firm
    placed.document.add_source()
    assert not stroke(placed, "box").firm


def test_a_fix_is_heard_without_a_fit_and_can_be_repeated_and_undone(soloed, trio):
    results = soloed.window.results
    before = soloed.heard()
    levels = [level_db(before)]
    for _ in range(2):
        stroke(soloed, "box", OVER_THE_HIGH_TUNE)
        soloed.settle()
        levels.append(level_db(soloed.heard()))
    assert np.diff(levels).max() < -3
    assert len(results.takes) == 1
    np.testing.assert_array_equal(soloed.heard()[3 * RATE :], before[3 * RATE :])
    assert "You hear your fixes" in soloed.window.next_step.words.text()
    soloed.click(soloed.window.sources.cards[2].solo)
    assert sdr(trio.samples, soloed.heard()) > 90
    soloed.click(soloed.window.sources.cards[2].solo)
    for _ in range(4):
        soloed.press("Ctrl+Z")
    soloed.settle()
    assert not results.is_corrected


def test_a_fix_on_a_part_leaves_the_other_stems_alone(soloed):
    soloed.window.stem.split.click()
    stroke(soloed, "box", [(0.1, 400), (0.9, 900)])
    take = soloed.separate()
    assert not soloed.document.source.marks[0].firm
    soloed.session.pen.set(fixes=True)
    stroke(soloed, "box", OVER_THE_HIGH_TUNE)
    soloed.settle()
    corrected = soloed.window.results.stems
    changed = [
        not np.array_equal(corrected.read(leaf, 0, 4 * RATE), take.read(leaf, 0, 4 * RATE))
        for leaf in take.leaves
    ]
    assert changed == [False, False, True, True]


def test_with_live_a_fix_is_heard_first_and_a_pause_ends_where_separate_does(soloed):
    results = soloed.window.results
    soloed.click(soloed.window.toolbar.buttons["live"])
    soloed.settle()
    heard = []
    results.changed.connect(lambda: heard.append(results.is_corrected))
    stroke(soloed, "box", OVER_THE_HIGH_TUNE)
    soloed.settle()
    assert True in heard
    quick = results.take
    assert (quick.separation.is_draft, results.is_corrected) == (True, False)
    assert soloed.window.takes.list.currentItem().text() == "2 (quick): 1 fix on high"
    results.pause_timer.start(1)
    soloed.wait(lambda: not results.is_draft)
    assert [take.number for take in results.takes] == [1, 2]
    full = unweave.separate(soloed.document.project).stems["high"]
    np.testing.assert_array_equal(results.take.separation.stems()["high"], full)
    assert not np.array_equal(quick.separation.stems()["high"], full)


def test_an_edit_or_a_new_take_starts_the_pause_afresh(soloed):
    results = soloed.window.results
    results.pause_timer.setInterval(50)
    soloed.click(soloed.window.toolbar.buttons["live"])
    stroke(soloed, "box", OVER_THE_HIGH_TUNE)
    soloed.wait(lambda: results.take.number == 2 and not results.is_draft)
    assert not results.outdated


@pytest.mark.parametrize("live", [False, True])
def test_a_draft_is_separated_in_full_for_the_export_unless_the_user_declines(soloed, trio, live):
    soloed.window.results.set_live(live)
    stroke(soloed, "box", OVER_THE_HIGH_TUNE)
    soloed.settle()
    soloed.export(trio.folder / "full")
    full = unweave.separate(soloed.document.project).stems["high"]
    np.testing.assert_array_equal(read(trio.folder / "full/high.wav"), full)
    soloed.click(soloed.window.toolbar.buttons["export"])
    dialog = soloed.window.dialog
    soloed.click(dialog.in_full)
    dialog.folder.line.setText(str(trio.folder / "draft"))
    soloed.click(dialog.confirm)
    soloed.settle()
    take = soloed.window.results.take.separation.stems()["high"]
    np.testing.assert_array_equal(read(trio.folder / "draft/high.wav"), take)

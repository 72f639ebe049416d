import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from tests.app.driver import RIGHT, stroke
from tests.sounds import RATE, read, sdr
from tests.spoiled import Spoiled, box, clicks_at, hiss, mains, programme, rasp, squeal
from unweave.project import Clicks, Hum, PassingSound, SteadyNoise, time_span
from unweave_app.cli import main

AROUND_THE_FIRST = [(0.9, 700), (1.7, 4200)]


@pytest.fixture
def case(app, tmp_path):
    """Open, from a 16-bit file."""
    case = Spoiled({1: squeal(), 3.5: squeal(1.02), 6: squeal(0.98)})
    soundfile.write(tmp_path / "in.flac", case.samples, RATE, "PCM_16")
    case.samples = read(tmp_path / "in.flac")
    app.open(tmp_path / "in.flac")
    return case


def delete(app, tool="select", points=AROUND_THE_FIRST):
    stroke(app, tool, points)
    app.press("Delete")
    app.settle()


def left_of_the_first(app, case):
    """In dB: how far the first squeal lies below the programme in what is heard."""
    span = slice(RATE, round(1.6 * RATE))
    return sdr(case.clean[span], app.heard()[span, :1])


def test_from_opening_to_export(app, case, tmp_path):
    before = app.window.spectrogram.picture.level_db.sum()
    delete(app)
    assert left_of_the_first(app, case) > 12
    assert app.window.spectrogram.picture.level_db.sum() < before
    assert not app.sources

    app.click(app.window.toolbar.buttons["export"])
    dialog = app.window.dialog
    app.choose(dialog.format, dialog.format.itemText(dialog.format.count() - 1))  # as the source
    dialog.folder.line.setText(str(tmp_path / "out"))
    app.click(dialog.confirm)
    app.settle()
    rest = read(tmp_path / "out/rest.flac")
    outside = case.outside(*app.document.project.removals[0].marks)
    assert outside.mean() > 0.85
    assert np.array_equal(rest[outside], case.samples[outside])
    assert sdr(app.heard()[:, :1], rest) > 70
    assert sdr(case.samples, rest + read(tmp_path / "out/removed.flac")) > 70


@pytest.mark.parametrize(
    ("tool", "points"),
    [
        ("box", AROUND_THE_FIRST),
        ("time", AROUND_THE_FIRST),
        ("lasso", [(0.9, 700), (1.7, 700), (1.7, 4200), (0.9, 4200)]),
    ],
)
def test_any_tool_selects_and_one_undo_brings_the_sound_back(app, case, tool, points):
    delete(app, tool, points)
    assert not app.sources
    assert left_of_the_first(app, case) > 12
    app.press("Ctrl+Z")
    app.settle()
    assert np.array_equal(app.heard()[:, :1], case.samples)


def test_strokes_on_one_sound_go_together_and_earlier_ones_stay(app, case):
    earlier = stroke(app, "box", [(4, 200), (5, 400)])
    stroke(app, "brush", [(1, 1400), (1.6, 1400)])
    delete(app, "brush", [(1, 2800), (1.6, 2800)])
    assert app.sources[0].marks == (earlier,)
    assert len(app.document.project.removals[0].marks) == 2
    app.press("Delete")
    assert app.sources[0].marks == (earlier,)
    assert len(app.document.project.removals) == 1


def test_it_is_heard_alone_turned_down_and_put_back(app, case):
    delete(app)
    app.click(app.window.transport.removed)
    assert sdr(case.unwanted[: 2 * RATE], app.heard()[: 2 * RATE, :1]) > 12
    whole = app.heard()
    panel = app.window.removals
    QTest.keyClick(panel.amount, Qt.Key.Key_PageDown)
    app.settle()
    np.testing.assert_allclose(app.heard(), 0.9 * whole, atol=1e-6)
    app.click(app.window.transport.mixture)
    assert np.array_equal(app.heard()[:, :1], case.samples)
    app.click(panel.buttons["put_back"])
    assert not app.document.project.removals


def test_similar_ones_are_stepped_through_and_accepted(app, case):
    delete(app)
    app.click(app.window.removals.buttons["similar"])
    app.settle()
    section = app.window.removals.similar
    assert section.status.text().startswith("1 of 2, at 0:03.4")
    QTest.keyClick(section.alike, Qt.Key.Key_End)
    assert section.status.text() == "No other place is so alike."
    section.alike.setValue(50)
    app.click(section.next)
    app.click(section.accept)
    starts = [time_span(mark)[0] for mark in app.document.project.removals[0].marks]
    assert starts == pytest.approx([0.9, 5.9], abs=0.05)
    app.click(section.accept_all)
    app.click(section.done)
    app.settle()
    assert sdr(case.clean, app.heard()[:, :1]) > 18


def test_the_project_keeps_it_and_the_command_gives_the_same(app, case, tmp_path):
    delete(app)
    heard = app.heard()[:, :1]
    app.document.path = tmp_path / "p.unweave"
    app.press("Ctrl+S")
    app.open(tmp_path / "p.unweave")
    assert np.array_equal(app.heard()[:, :1], heard)
    assert main(["separate", str(tmp_path / "p.unweave"), "-o", str(tmp_path / "out")]) == 0
    assert sdr(heard, read(tmp_path / "out/rest.wav")) > 90


def test_filling_is_offered_for_a_hole(app, tmp_path):
    case = Spoiled({3: 60 * rasp()[3000:5500]}, clean=np.tile(programme(1.2), (6, 1)))
    soundfile.write(tmp_path / "in.wav", case.samples / 40, RATE, "FLOAT")
    app.open(tmp_path / "in.wav")
    delete(app, "time", [(2.97, 500), (3.19, 500)])
    panel = app.window.removals
    assert "fill the hole" in panel.remark.text()
    before = sdr(case.clean / 40, app.heard()[:, :1])
    app.click(panel.fill)
    app.settle()
    assert sdr(case.clean / 40, app.heard()[:, :1]) > before + 6


def test_noise_and_hum(app, tmp_path):
    music = programme(6)
    music[:RATE] = 0
    soundfile.write(tmp_path / "in.wav", music + hiss(len(music), 0.01) + mains(len(music)), RATE)
    app.open(tmp_path / "in.wav")
    app.show_tab("Remove")
    panel = app.window.removals
    app.click(panel.buttons["noise"])
    app.click(panel.buttons["remove_hum"])
    app.settle()
    assert "around 50.0" in panel.remark.text()
    stroke(app, "select", [(0.1, 100), (0.9, 1000)])
    app.click(panel.buttons["noise"])
    app.settle()
    noise, hum = app.document.project.removals
    assert noise.time == pytest.approx((0.1, 0.9), abs=0.02)
    assert hum == Hum()
    assert sdr(music, app.heard()[:, :1]) > 20


def test_clicks_in_a_stretch_and_throughout(app, tmp_path):
    music = programme(6)
    samples = music + clicks_at((1.3, 3.5, 5.3), music.shape, 0.7)
    soundfile.write(tmp_path / "in.wav", samples, RATE, "FLOAT")
    app.open(tmp_path / "in.wav")
    app.show_tab("Remove")
    panel = app.window.removals

    def remark_after(button):
        app.click(panel.buttons[button])
        app.settle()
        return panel.remark.text()

    stroke(app, "select", [(2, 100), (3, 1000)])
    assert "No clicks were found" in remark_after("remove_clicks")
    assert "No clicks were found" in app.message
    stroke(app, "select", [(3, 100), (4, 1000)])
    assert remark_after("remove_clicks") == "Mended 1 click."
    assert panel.list.currentItem().text() == "Clicks from 0:03.0 to 0:04.0"
    assert remark_after("remove_clicks") == remark_after("remove_clicks") == "Mended 2 clicks."
    assert app.document.project.removals[2:] == (Clicks(),)
    assert sdr(music, app.heard()[:, :1]) > sdr(music, samples) + 15
    QTest.keyClick(panel.sensitivity, Qt.Key.Key_End)
    assert app.document.project.removals[2].sensitivity == 1


def test_on_the_stem_that_is_shown_with_no_new_take(placed):
    take = placed.separate()
    placed.click(placed.window.sources.cards[1].solo)
    delete(placed, "box", [(1.05, 100), (1.4, 7900)])
    [removal] = placed.document.project.removals
    assert (removal.of, removal.marks[0].says) == ("hits", "here")
    assert placed.window.results.takes == [take]
    assert not placed.window.results.outdated
    stems = placed.session.removals.stems
    changed = [
        not np.array_equal(stems.read(source, 0, 4 * RATE), take.read(source, 0, 4 * RATE))
        for source in take.state.ids
    ]
    assert changed == [False, True, False]
    placed.click(placed.window.sources.cards[1].remove)
    assert placed.document.project.removals[0].of is None
    assert "now act on the whole recording" in placed.message


def test_a_removal_that_cannot_be_done_says_why_and_spares_the_others(app, case):
    delete(app)
    app.session.removals.add("Remove", SteadyNoise((2, 2.1)))
    app.settle()
    assert "less than 0.25 s" in app.message
    assert left_of_the_first(app, case) > 12


def test_labels_become_removals(app, case, tmp_path, monkeypatch):
    (tmp_path / "labels.txt").write_text("0.95\t1.65\tsqueal\n3.45\t4.15\tsqueal\n")
    monkeypatch.setattr("unweave_app.menus.context.choose_file", lambda *_: tmp_path / "labels.txt")
    app.window.commands["labels"].trigger()
    app.choose(app.window.dialog.use, "Sounds to remove")
    app.click(app.window.dialog.confirm)
    app.settle()
    [removal] = app.document.project.removals
    assert isinstance(removal, PassingSound)
    assert app.window.removals.list.item(0).text() == "Sound at 0:00.9 and 1 other place"
    assert left_of_the_first(app, case) > 12


def test_a_take_that_live_made_of_the_selection_is_not_exported(app, case, tmp_path):
    app.click(app.window.toolbar.buttons["live"])
    stroke(app, "box", AROUND_THE_FIRST)
    app.wait(lambda: app.window.results.take)
    app.press("Delete")
    app.settle()
    app.export(tmp_path / "out")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"rest.wav", "removed.wav"}
    assert np.array_equal(read(tmp_path / "out/rest.wav")[2 * RATE :], case.samples[2 * RATE :])


def test_strokes_that_were_separated_or_that_deny_select_nothing(app, case):
    stroke(app, "box", AROUND_THE_FIRST)
    app.separate()
    app.press("Delete")
    stroke(app, "box", [(4, 200), (5, 400)], button=RIGHT)
    app.press("Delete")
    assert not app.document.project.removals
    assert len(app.sources[0].marks) == 2


def test_cancel_says_what_is_not_heard_and_the_next_change_goes_on(app, case):
    app.session.removals.add("Remove", PassingSound((box(1),)))
    app.session.cancel()
    app.settle()
    assert "not every removal is heard" in app.message
    app.document.add_source()
    app.settle()
    assert left_of_the_first(app, case) > 12


def test_no_two_commands_share_a_name(app):
    listed = [action for menu in app.window.commands.menus.values() for action in menu.actions()]
    with_tips = [action for action in listed if action.parent() is app.window]
    assert set(with_tips) == set(app.window.commands.values())

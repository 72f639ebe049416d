import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog

from tests import quartet
from tests.app.driver import CTRL
from tests.app.playback.sound_systems import Hardware, mac
from tests.humming import hummed
from tests.sounds import RATE, read, sdr
from unweave import load
from unweave.formats import read_midi
from unweave.project import Curve, hertz_key, key_hertz
from unweave.runtime import user_folder

SHIFT = Qt.KeyboardModifier.ShiftModifier


def settle(app):
    app.settle()
    app.wait(lambda: not app.session.notes.is_coming)
    app.settle()


@pytest.fixture
def opened(app, tmp_path):
    soundfile.write(tmp_path / "quartet.wav", quartet.samples(), RATE, "FLOAT")
    app.open(tmp_path / "quartet.wav")
    return app


@pytest.fixture
def parts(opened):
    opened.click(opened.window.chooser.buttons["parts"])
    opened.settle()
    assert opened.window.dialog.count.number() == 4
    opened.click(opened.window.dialog.confirm)
    settle(opened)
    return opened


def drag(app, *points, **options):
    view = app.window.spectrogram
    app.drag(view, *(view.pixel_at(*point) for point in points), **options)
    settle(app)


def shown_at(app, point):
    """The note, and the index of its source."""
    table = app.session.notes.shown.table
    note = None if (index := table.at(point, seconds=0.01)) is None else table.notes[index]
    return note, note and app.session.notes.owner_of(note)


def stem(app, index):
    return app.session.removals.stems.read(app.document.state.ids[index], 0, len(quartet.TIME))


def held(samples, part, beat):
    true = quartet.stems()[part, quartet.during(beat)]
    return np.vdot(true, samples[quartet.during(beat), :1]) / np.vdot(true, true)


def test_from_a_quartet_to_one_exported_part_and_its_midi(opened, tmp_path, monkeypatch):
    app = opened
    app.click(app.window.chooser.buttons["instrument"])
    app.click(app.window.toolbar.buttons["notes"])
    settle(app)
    assert shown_at(app, quartet.middle(2, 4))[0].key == pytest.approx(quartet.KEYS[2, 4], abs=0.1)
    drag(app, quartet.middle(2, 4))
    assert [shown_at(app, quartet.middle(part, 9))[1] for part in range(4)] == [1, 1, 0, 1]
    app.export(tmp_path / "out")
    assert sdr(quartet.stems()[2], read(next((tmp_path / "out").glob("*instrument*")))) > 9
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "tenor"), ""))
    app.answer("This Source")
    app.window.commands["export_notes"].trigger()
    app.settle()
    [part] = read_midi(tmp_path / "tenor.mid")
    np.testing.assert_allclose(hertz_key(part.notes.hertz), quartet.KEYS[2], atol=0.1)
    app.press("Ctrl+S")
    assert load(app.document.path).sources[0].notes == app.sources[0].notes != ()


def test_the_task_gives_a_source_for_each_part(parts):
    assert quartet.worst(stem(parts, n) for n in range(4)) > 9
    assert [shown_at(parts, quartet.middle(part, 3))[1] for part in range(4)] == [0, 1, 2, 3]


def test_a_given_note_is_heard_before_any_fit(parts):
    parts.window.results.set_live(False)
    takes = len(parts.window.results.takes)
    assert held(stem(parts, 0), 2, 6) < 0.1
    drag(parts, quartet.middle(2, 6))
    assert held(stem(parts, 0), 2, 6) > 0.8
    drag(parts, quartet.middle(0, 3), keys=CTRL)
    assert held(stem(parts, 0), 0, 3) < 0.2
    assert len(parts.window.results.takes) == takes
    assert sdr(quartet.samples(), sum(stem(parts, n) for n in range(4))) > 90


def test_a_lasso_gives_several_and_a_later_click_takes_one_back(parts):
    drag(parts, (0.2, 190), (0.2, 300), (2.15, 300), (2.15, 190))
    assert [round(float(hertz_key(mark.at[1]))) for mark in parts.sources[0].notes] == [57, 59, 61]
    parts.press("3")
    drag(parts, quartet.middle(2, 1))
    assert [len(source.notes) for source in parts.sources] == [2, 0, 1, 0]


def test_notes_are_split_joined_moved_dropped_and_drawn(parts):
    time, hertz = quartet.middle(1, 4)
    view = parts.window.spectrogram
    parts.right_click(view, view.pixel_at(time + 0.1, hertz))["Split Here"].trigger()
    settle(parts)
    assert shown_at(parts, (time, hertz))[0].time[1] == pytest.approx(time + 0.1, abs=0.03)
    drag(parts, (1, 1500))
    drag(parts, (time - 0.1, hertz), keys=SHIFT)
    parts.press("J")
    settle(parts)
    assert np.ptp(shown_at(parts, (time, hertz))[0].time) == pytest.approx(0.6, abs=0.06)
    parts.press("Shift+Up")
    settle(parts)
    assert (shown_at(parts, (time, hertz))[0], shown_at(parts, (time, 2 * hertz))[1]) == (None, 1)
    parts.press("Shift+Delete")
    settle(parts)
    assert shown_at(parts, (time, 2 * hertz))[0] is None
    drag(parts, (time - 0.25, hertz), (time, hertz), (time + 0.25, hertz), keys=SHIFT)
    note, owner = shown_at(parts, (time, hertz))
    assert (note.key, owner) == (pytest.approx(quartet.KEYS[1, 4], abs=0.3), 0)
    assert held(stem(parts, 0), 1, 4) > 0.7


def test_a_note_is_heard_alone_and_removed(opened, monkeypatch):
    monkeypatch.setattr(opened.window.player, "play", lambda: None)
    opened.press("O")
    settle(opened)
    drag(opened, quartet.middle(1, 5))
    opened.press("Shift+Space")
    settle(opened)
    assert held(opened.heard(), 1, 5) > 5 * held(opened.heard(), 2, 5)
    opened.window.player.audition(None)
    opened.press("Delete")
    settle(opened)
    assert not opened.sources
    assert held(opened.heard(), 1, 5) < 0.2 * held(opened.heard(), 2, 5)
    assert shown_at(opened, quartet.middle(1, 5))[0] is None
    changed = np.flatnonzero(opened.session.removals.removed(0, 8 * RATE)) / RATE
    assert 3.2 < changed.min() < changed.max() < 4.1


def test_a_stem_is_split_into_parts_and_shows_its_own_notes(opened):
    opened.press("O")
    settle(opened)
    drag(opened, quartet.middle(3, 2))
    opened.window.results.set_live(True)
    settle(opened)
    opened.press("S")
    settle(opened)
    assert [shown_at(opened, quartet.middle(part, 7))[1] for part in (2, 3)] == [None, 0]
    opened.press("2")
    opened.window.commands["split_parts"].trigger()
    opened.settle()
    assert opened.window.dialog.count.number() == 3
    opened.click(opened.window.dialog.confirm)
    settle(opened)
    assert [shown_at(opened, quartet.middle(part, 7))[1] for part in range(4)] == [2, 3, 4, None]
    assert min(sdr(quartet.stems()[n], stem(opened, n + 2)) for n in range(3)) > 8


def hum(app, monkeypatch, curve):
    system = mac(Hardware("Microphone", outputs=0, inputs=1, rate=RATE)).install(monkeypatch)
    app.window.commands["add"].trigger()
    app.window.commands["hum"].trigger()
    system.streams[-1].hear(hummed(curve, (0, 8), np.random.default_rng(0)))
    app.click(app.window.dialog.confirm)
    settle(app)


def test_humming_picks_the_notes_that_it_matches(opened, monkeypatch):
    hum(opened, monkeypatch, quartet.curve(1))
    assert opened.sources[0].reference.hummed
    assert [shown_at(opened, quartet.middle(part, 7))[1] for part in range(3)] == [None, 0, None]


def test_humming_that_matches_nothing_changes_nothing(opened, monkeypatch):
    hum(
        opened,
        monkeypatch,
        Curve(quartet.TIME, key_hertz(50 + np.floor(np.abs(quartet.TIME * 3 - 11)))),
    )
    assert "matches no part" in opened.message
    assert opened.sources[0].reference is None
    assert not list(user_folder("recordings").glob("*"))

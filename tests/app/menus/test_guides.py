import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QToolButton

from tests.app.driver import RIGHT, stroke
from tests.duet import Duet
from tests.engine.formats.test_label_files import TEXTGRID
from tests.marked import cue_chunks, with_chunks
from tests.midi_bytes import OFF, ON, bend, control, midi_file
from tests.sounds import RATE, read, sdr
from unweave import load, save
from unweave.project.guides import Score
from unweave.project.learned import installed_models
from unweave.project.model import Markov
from unweave.project.pitches import Curve


@pytest.fixture
def duet(app, tmp_path):
    duet = Duet(tmp_path)
    app.open(duet.path)
    app.window.commands["add"].trigger()
    yield duet
    save(app.document.project, tmp_path / "kept.unweave")
    assert load(tmp_path / "kept.unweave").sources == app.sources


@pytest.fixture
def run(app, monkeypatch):
    """A command, with this answer to its question for a file or a folder."""

    def run(name, path=None):
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, **__: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, **__: ([str(path)], ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
        assert app.window.commands[name].isEnabled()
        app.window.commands[name].trigger()
        app.settle()
        return app.window.dialog

    return run


def test_a_drawn_pitch_snaps_and_can_be_taken_back_in_part(app, duet):
    start = duet.edges[20] + 0.08
    stop = duet.edges[21] - 0.08
    true = duet.hertz[0][round(start * RATE)]
    app.session.viewport.show((start - 1, stop + 1))
    app.settle()
    stroke(app, "pitch", [(start, 2.03 * true), (stop, 1.98 * true)])
    stroke(app, "pitch", [(start + 0.15, 100), (stop + 0.3, 100)], button=RIGHT)
    hertz = Curve.of(app.sources[0].pitch.points).at(np.array([start + 0.07, stop, stop + 0.6]))[0]
    np.testing.assert_allclose(hertz, [2 * true, 0, np.nan], rtol=0.01)
    app.press("Ctrl+Z")
    app.press("Ctrl+Z")
    assert app.sources[0].pitch is None


def test_a_melody_is_sought_in_the_selected_register(app, duet, run):
    view = app.window.spectrogram
    app.drag(view, view.pixel_at(0.5, 7000), view.pixel_at(9, 7900))
    run("melody")
    assert "No line of notes" in app.message
    app.drag(view, view.pixel_at(0.5, 190), view.pixel_at(9, 250))
    run("melody")
    assert {190 < mark.at[1] < 250 for mark in app.sources[0].notes} == {True}


def test_a_suggested_melody_is_drawn_and_removed(app, duet, run):
    before = app.window.spectrogram.grab().toImage()
    run("melody")
    assert len(app.sources[0].notes) >= 2
    assert app.window.spectrogram.grab().toImage() != before
    app.window.guides.rows[0].findChild(QToolButton).click()
    assert not app.sources[0].notes


def test_a_pitch_file_is_used_and_an_ambiguous_one_is_asked_about(app, duet, run):
    (duet.folder / "notes.csv").write_text("0,1,57\n1.5,2.5,69")
    dialog = run("pitch_file", duet.folder / "notes.csv")
    app.choose(dialog.order, "start, end, MIDI note")
    app.click(dialog.confirm)
    assert app.sources[0].pitch.columns == ("time", "end", "midi")
    run("pitch_file", duet.track(0))
    assert duet.worst(app.separate().separation.audio) > 6


def test_a_pitch_file_that_misses_the_recording_is_questioned_or_reported(app, duet, run):
    (duet.folder / "ms.csv").write_text("0,200\n700,220\n9000,240")
    dialog = run("pitch_file", duet.folder / "ms.csv")
    assert "0 to 9000 s" in dialog.warning.text()
    app.click(dialog.confirm)
    app.settle()
    (curve,) = app.session.pitches.by_id[app.document.state.ids[0]]
    assert (app.sources[0].pitch.unit, curve.times[-1]) == ("ms", 9)
    (duet.folder / "late.csv").write_text("20,200\n30,220")
    run("pitch_file", duet.folder / "late.csv")
    assert "late.csv run from 20 to 30 s, wholly outside" in app.message


def test_labels_are_asked_about_and_warned_of(app, duet, run):
    (duet.folder / "l.csv").write_text("20.0,22,0.5,a\n23.0,24,0.7,b")
    dialog = run("labels", duet.folder / "l.csv")
    app.choose(dialog.order, "start, (ignored), duration, text")
    app.click(dialog.confirm)
    dialog = app.window.dialog
    assert "20 to 23.7 s, wholly outside" in dialog.warning.text()
    app.click(dialog.confirm)
    assert [mark.time for mark in app.sources[0].marks] == [(20, 20.5), (23, 23.7)]


def test_a_tier_of_a_textgrid_is_chosen(app, duet, run):
    (duet.folder / "a.TextGrid").write_text(TEXTGRID, "utf-16")
    dialog = run("labels", duet.folder / "a.TextGrid")
    app.choose(dialog.tier, "Bo")
    app.click(dialog.confirm)
    assert [mark.time for mark in app.sources[0].marks] == [(0, 3)]
    dialog = run("labels", duet.folder / "a.TextGrid")
    app.choose(dialog.tier, "All tiers")
    app.choose(dialog.target, "A new source for each tier")
    app.click(dialog.confirm)
    assert [source.name for source in app.sources[1:]] == ["Åsa", "Bo"]


def test_the_cues_of_an_audio_file_are_labels(app, duet, run):
    cues = cue_chunks([(RATE // 2, RATE // 4, b"cough")])
    other = with_chunks(duet.write("marked.wav", duet.stems[0]), cues)
    app.click(run("labels", other).confirm)
    assert [mark.time for mark in app.sources[0].marks] == [(0.5, 0.75)]
    run("labels", duet.path)
    assert "no cue points or chapters" in app.message


def test_a_bend_is_drawn(app, duet, run):
    pictures = []
    for share in (0, -1):
        path = duet.folder / f"{share}.mid"
        wheel = [control(101, 0), control(100, 0), control(6, 12), bend(share, 2000)]
        path.write_bytes(midi_file([(0, ON), *wheel, (2000, OFF)]))
        app.document.edit_source("Score", 0, score=Score(path, align=False))
        app.settle()
        pictures.append(app.window.spectrogram.grab().toImage())
    assert pictures[0] != pictures[1]


def test_midi_tracks_are_given_to_sources_and_shown(app, duet, run):
    dialog = run("score", duet.midi())
    app.choose(dialog.choices[0], "source 1")
    app.choose(dialog.choices[1], "A new source")
    app.click(dialog.confirm)
    assert [(source.name, source.score.track) for source in app.sources] == [
        ("source 1", 1),
        ("lower", 2),
    ]
    app.window.guides.score_offset.setValue(1)
    app.settle()
    (notes,) = app.session.pitches.by_id[app.document.state.ids[0]]
    assert np.median(notes.starts - duet.edges[:-1]) == pytest.approx(1, abs=0.06)


def test_examples_become_a_model_for_other_projects(app, duet, run):
    lanes = app.window.lanes
    app.drag(
        lanes, lanes.pixel_at(0, 1), lanes.pixel_at(0, 3), keys=Qt.KeyboardModifier.ShiftModifier
    )
    run("example_files", duet.write("alone.wav", duet.stems[0]))
    assert app.sources[0].examples[0].time == pytest.approx((1, 3), abs=0.02)
    dialog = run("save_model")
    dialog.name.setText("../up")
    app.click(dialog.confirm)
    assert "cannot name a model" in dialog.problem.text()
    dialog.name.setText("my tune")
    app.click(dialog.confirm)
    app.settle()
    assert "my tune" in installed_models()
    dialog = run("saved_model")
    app.choose(dialog.model, "my tune")
    app.click(dialog.confirm)
    assert app.sources[0].examples[-1].model.name == "my tune"
    run("example_files", duet.write("nothing.wav", np.zeros(RATE)))
    assert "nothing.wav is silent" in app.message


def test_a_reference_and_its_corrections(app, duet, run):
    run("reference", duet.write("rough.wav", duet.stems[0]))
    guides = app.window.guides
    guides.finds.click()
    guides.late.setValue(0.01)
    guides.level.setValue(-1)
    assert (app.sources[0].reference.offset_s, app.sources[0].reference.gain_db) == (0.01, -1)
    assert duet.worst(app.separate().separation.audio) > 8


def test_imported_stems_come_back_and_are_scored(app, duet, run):
    for name, stem in zip("ab", duet.stems, strict=True):
        duet.write(f"theirs/{name}.wav", stem)
    run("import_stems", duet.folder / "theirs")
    stems = app.window.results.take.separation.stems()
    np.testing.assert_array_equal([stems["a"], stems["b"]], duet.stems)
    table = run("evaluate", duet.folder / "theirs").table
    assert table.item(1, 0).text() == "b"
    assert float(table.item(1, 2).text()) > 90
    duet.write("theirs/a.wav", 0 * duet.stems[0])
    table = run("evaluate", duet.folder / "theirs").table
    assert [table.item(row, 1).text() for row in (0, 1)] == ["b", "Silent, so not scored"]


def test_fshmm_is_set_from_the_window(placed):
    placed.choose(placed.window.settings.controls["method"], "FS-HMM")
    placed.window.sound.components.setValue(2)
    placed.window.sound.states.setValue(3)
    assert placed.sources[0].fshmm == Markov(2, 3)
    assert placed.separate().separation.method == "FS-HMM"


def test_the_room_method_plots_and_exports_responses(placed, trio):
    settings = placed.window.settings
    placed.choose(settings.controls["method"], "Time-domain VEM")
    settings.estimate.click()
    placed.settle()
    assert placed.document.project.settings.reverb_s
    settings.controls["reverb_s"].setValue(0.05)
    placed.window.sound.mdct.setValue(64)
    placed.separate()
    assert not placed.window.guides.plot.grab().isNull()
    placed.export(trio.folder / "out", "Dry sources and impulse responses")
    response, dry = (read(trio.folder / f"out/low {name}.wav") for name in ("response", "dry"))
    np.testing.assert_array_equal(response, placed.window.guides.plot.response)
    assert sdr(trio.stems[0, :, 0], np.convolve(dry[:, 0], response[:, 0])[: len(dry)]) > 12

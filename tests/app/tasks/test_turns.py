"""Talkers on one microphone, with the mouse and from the command line."""

import numpy as np
import pytest
import soundfile
from PySide6.QtWidgets import QFileDialog

from tests.conversation import conversation
from tests.sounds import RATE, placed, read, sdr
from unweave.formats.label_files import read_labels
from unweave.project import Span
from unweave_app.cli import main
from unweave_app.document.turns import Turn, turns_of, with_edge_moved


@pytest.fixture
def talk(tmp_path):
    stems, times = conversation()
    soundfile.write(tmp_path / "a talk.wav", stems.sum(axis=0), RATE, "FLOAT")
    return tmp_path / "a talk.wav", stems, times


@pytest.fixture
def talking(app, talk):
    app.open(talk[0])
    app.click(app.window.chooser.buttons["talkers"])
    app.wait(lambda: app.window.results.take)
    app.settle()
    return app


def talker_at(app, seconds):
    app.settle()
    turns = turns_of(app.window.results.take, app.document)
    return next(talker for time, talker in turns if time[0] < seconds < time[1])


def test_the_task_needs_no_box_and_ends_in_good_stems(talking, talk, tmp_path):
    talking.export(tmp_path / "out")
    for number, true in enumerate(talk[1], 1):
        assert sdr(true, read(tmp_path / f"out/talker {number}.wav")) > 30


@pytest.mark.parametrize("walls_db", [-30, -18])
def test_two_hosts_with_a_microphone_each_are_two(app, talk, tmp_path, walls_db):
    first, second = talk[1][..., 0]
    near, far = placed(first, -0.85, 70), placed(second, 0.85, -70)
    echoes = 10 ** (walls_db / 20) * placed(np.roll(first, 700), 0.1, 30)
    soundfile.write(tmp_path / "hosts.wav", near + far + echoes, RATE, "FLOAT")
    app.open(tmp_path / "hosts.wav")
    app.click(app.window.chooser.buttons["talkers"])
    app.wait(lambda: app.window.results.take)
    assert len(app.sources) == 2
    assert max(sdr(far, stem) for stem in app.window.results.take.separation.audio) > 15


def test_a_click_gives_a_turn_to_another_talker_and_back(talking):
    lanes = talking.window.lanes
    talking.click(lanes, lanes.pixel_at(0, 2))
    assert not talking.sources[0].marks
    talking.document.edit_source("Box", 0, marks=(Span((1, 4)),))
    for talker in (1, 0):
        assert talker_at(talking, 11) != talker
        talking.click(lanes, lanes.pixel_at(talker, 11))
        assert talker_at(talking, 11) == talker


def test_an_edge_is_dragged(talking):
    lanes = talking.window.lanes
    talking.drag(lanes, lanes.pixel_at(0, 4.5), lanes.pixel_at(0, 3))
    assert (talker_at(talking, 2.5), talker_at(talking, 3.5)) == (0, 1)
    assert not talking.sources[0].silent


def test_an_edge_takes_from_the_neighbour_or_gives_to_it():
    turns = [Turn((0, 2), 2), Turn((2, 4), 0), Turn((4, 6), 1)]
    assert with_edge_moved(turns, turns[1], 4, 5) == [Turn((2, 5), 0)]
    assert with_edge_moved(turns, turns[1], 2, 3) == [Turn((3, 4), 0), Turn((2, 3), 2)]
    assert with_edge_moved(turns, turns[1], 4, 1) == [Turn((2, 4), 1)]


@pytest.mark.parametrize(
    ("chosen", "suffix"), [("Labels (*.txt)", "txt"), ("RTTM (*.rttm)", "rttm")]
)
def test_the_turns_are_exported_under_the_names_of_now(talking, talk, monkeypatch, chosen, suffix):
    path, _, times = talk
    talking.document.edit_source("Rename", 1, name="Zoë")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (f"{path.parent}/t", chosen))
    talking.window.commands["export_turns"].trigger()
    labels = read_labels(path.parent / f"t.{suffix}")
    np.testing.assert_allclose([x.time for x in labels if x.text == "Zoë"], times[1], atol=0.08)


def test_a_saved_project_opens_with_its_turns(talking, tmp_path, monkeypatch):
    talking.separate()
    before = turns_of(talking.window.results.take, talking.document)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (f"{tmp_path}/p.unweave", ""))
    talking.press("Ctrl+S")
    talking.settle()
    talking.open(tmp_path / "p.unweave")
    assert turns_of(talking.window.results.take, talking.document) == before != []


def test_the_command_line_finds_talkers_and_prints_turns(talk, tmp_path, capsys):
    path, stems, times = talk
    assert main(["separate", str(path), "--find-talkers", "-o", str(tmp_path / "out")]) == 0
    assert sdr(stems[1], read(tmp_path / "out/talker 2.wav")) > 30
    capsys.readouterr()
    assert main(["turns", str(path), "--rttm"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert {(len(row), row[1]) for row in rows} == {(10, "a_talk")}
    starts = [float(row[3]) for row in rows if row[7] == "talker_1"]
    np.testing.assert_allclose(starts, [start for start, _ in times[0]], atol=0.08)
    assert main(["turns", str(path), "--talkers", "1"]) == 2

"""The File menu: opening, saving and exporting."""

import numpy as np
import pytest
import soundfile
from PySide6.QtWidgets import (
    QFileDialog,
)

from tests.media import PICTURE, ffmpeg, played, sweep, written
from tests.sounds import RATE, read, sdr
from unweave import load
from unweave.project.guides import Reference
from unweave.project.marks import Box


def test_save_and_open_again(opened, trio, monkeypatch):
    opened.click(opened.window.panmap, opened.window.panmap.to_pixel(0.6, 0.5))
    project = opened.document.project
    opened.answer("Cancel")
    assert not opened.window.close()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(trio.folder / "kept"), ""))
    opened.press("Ctrl+S")
    assert not opened.window.isWindowModified()
    opened.open(trio.path)
    assert not opened.sources
    opened.open(trio.folder / "kept.unweave")
    assert opened.document.project == project


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("gone.wav", None, "no such file"),
        ("a.txt", "words " * 99, "not an audio"),
        ("a.unweave", "{", "not valid JSON"),
    ],
)
def test_a_bad_file_gives_a_message_and_loses_nothing(placed, tmp_path, name, content, words):
    before = placed.document.state
    if content:
        (tmp_path / name).write_text(content)
    placed.open(tmp_path / name)
    assert placed.window.banner.isVisible()
    assert words in placed.message
    assert placed.document.state == before


def test_a_copy_with_its_files_stands_alone(placed, trio, tmp_path_factory, monkeypatch):
    (trio.folder / "other").mkdir()
    soundfile.write(trio.folder / "other/trio.wav", trio.stems[0], RATE, "FLOAT")
    placed.document.edit_source("Guide", 0, reference=Reference(trio.folder / "other/trio.wav"))
    there = tmp_path_factory.mktemp("there")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(there / "all.unweave"), ""))
    placed.window.commands["save_copies"].trigger()
    placed.settle()
    moved = there.rename(there.with_name("elsewhere"))
    recording, reference = load(moved / "all.unweave").files()
    assert recording.parent == reference.parent == moved / "all files"
    np.testing.assert_array_equal([read(recording), read(reference)], [trio.samples, trio.stems[0]])


def test_a_moved_recording_is_located_and_a_changed_one_noticed(placed, trio, monkeypatch):
    placed.press("Ctrl+S")
    path = placed.document.path
    moved = trio.path.rename(trio.folder / "moved.wav")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, **__: (str(moved), ""))
    placed.answer("Locate…")
    placed.open(path)
    assert (placed.document.project.audio, placed.message) == (moved, "")
    assert placed.window.isWindowModified()
    placed.press("Ctrl+S")
    soundfile.write(moved, np.roll(trio.samples, 5000, axis=0), RATE)
    placed.open(path)
    assert "has changed" in placed.message


def test_a_newer_project_is_refused_and_left_alone(placed, tmp_path):
    (tmp_path / "new.unweave").write_text(
        text := '{"unweave": 7, "audio": "trio.wav", "sources": [], "x": 1}'
    )
    placed.open(tmp_path / "new.unweave")
    placed.press("Ctrl+S")
    assert "newer Unweave" in placed.message
    assert (tmp_path / "new.unweave").read_text() == text


def test_another_track_is_chosen_saved_and_put_back_into_its_video(app, trio):
    written(trio.folder / "talk.wav", sweep(4))
    streams = "-i talk.wav -i trio.wav -map 0 -map 1 -map 2 -metadata:s:a:1 'title=M&E <b>'"
    app.open(ffmpeg(trio.folder, f"{PICTURE} {streams} -c:a flac in.mkv"))
    assert "not 2 (M&E <b>)" in app.message
    app.window.commands["setup_karaoke"].trigger()
    app.window.commands["tracks"].trigger()
    for box in app.window.dialog.boxes.values():
        app.click(box)
    app.click(app.window.dialog.confirm)
    app.settle()
    assert sdr(trio.samples, app.document.recording.samples) > 60
    assert [source.name for source in app.sources] == ["vocals", "backing"]
    assert app.window.isWindowModified()
    app.document.path = trio.folder / "video.unweave"
    app.press("Ctrl+S")
    assert load(trio.folder / "video.unweave").track == 2
    app.separate()
    app.press("Ctrl+E")
    assert app.window.dialog.what.value() == "video"
    app.window.dialog.reject()
    app.export(trio.folder / "out", "The video, with the mixer's mix as its sound")
    assert sdr(app.heard(), played(trio.folder / "out/mix.mkv", 1)) > 60


def test_a_file_that_is_cut_short_opens_with_a_warning(app, trio):
    trio.path.write_bytes(trio.path.read_bytes()[:200_000])
    app.open(trio.path)
    assert app.document.is_open
    assert (app.window.banner.level, "cut short" in app.message) == ("warning", True)


@pytest.mark.parametrize("use", ["Marks: it is here", "Silent ranges"])
def test_labels_are_imported(placed, tmp_path, monkeypatch, use):
    (tmp_path / "labels.txt").write_text("1\t2\t<i>cough\n\\\t100\t900\n3\t3.5\tdoor\n")
    monkeypatch.setattr(
        QFileDialog, "getOpenFileName", lambda *_, **__: (str(tmp_path / "labels.txt"), "")
    )
    placed.window.commands["labels"].trigger()
    dialog = placed.window.dialog
    placed.choose(dialog.target, "A new source for each text")
    placed.choose(dialog.use, use)
    placed.click(dialog.confirm)
    cough, door = placed.sources[3:]
    assert (cough.name, door.name) == ("<i>cough", "door")
    assert (cough.marks or cough.silent) == (
        ((1, 2),) if "Silent" in use else (Box((1, 2), (100, 900)),)
    )

"""The window on videos, folders and damaged files, and after an error that nobody foresaw."""

import sys
import threading

import pytest
from PySide6.QtCore import QTimer

from tests.media import PICTURE, ffmpeg, played, probe, sweep, written
from tests.sounds import sdr
from unweave import load
from unweave.runtime import error_log
from unweave_app.launch import report_unforeseen_errors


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
    app.export(trio.folder / "out", "The video, with the mixer's mix as its sound")
    assert sdr(app.heard(), played(trio.folder / "out/mix.mkv", 1)) > 60


def test_the_export_offers_the_bit_rates_that_the_format_has(placed, trio):
    placed.separate()
    placed.click(placed.window.commands.button("export"))
    dialog = placed.window.dialog
    assert not dialog.bit_rate.isEnabled()
    assert dialog.format.findText("As the source (WAV, 32-bit float)") >= 0
    placed.choose(dialog.format, "MP3")
    assert dialog.bit_rate.findText("320 kbit/s") < 0  # not at 16 kHz
    placed.choose(dialog.bit_rate, "64 kbit/s")
    dialog.folder.line.setText(str(trio.folder / "out"))
    placed.click(dialog.confirm)
    placed.settle()
    assert probe(trio.folder / "out/low.mp3")["streams"][0]["bit_rate"] == "64000"
    assert placed.document.project.export.bit_rate == 64


def test_a_folder_goes_to_the_queue(app, trio):
    written(trio.folder / "other.flac", trio.samples)
    app.open(trio.folder)
    listed = app.window.dialog.list
    assert [listed.item(row).text() for row in range(listed.count())] == ["other.flac", "trio.wav"]


def test_a_file_that_is_cut_short_opens_with_a_warning(app, trio):
    trio.path.write_bytes(trio.path.read_bytes()[:200_000])
    app.open(trio.path)
    assert app.document.is_open
    assert (app.window.banner.level, "cut short" in app.message) == ("warning", True)


def fail():
    raise KeyError("unforeseen")


@pytest.mark.parametrize(
    "provoke",
    [
        lambda app: QTimer.singleShot(0, fail),
        lambda app: threading.Thread(target=fail).start(),
        lambda app: app.session.finding.start(fail, print),
    ],
)
def test_an_unforeseen_error_is_logged_and_the_work_is_safe(placed, monkeypatch, provoke):
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.setattr(threading, "excepthook", threading.excepthook)
    report_unforeseen_errors(placed.window)
    placed.document.add_source(name="unsaved")
    provoke(placed)
    placed.wait(lambda: "internal error" in placed.message)
    assert str(error_log.log_path()) in placed.message
    assert "in fail" in error_log.log_path().read_text()
    placed.wait(placed.session.autosave.file.exists)
    assert load(placed.session.autosave.file).sources[-1].name == "unsaved"

"""Work survives other writers, failed saves and slow openings."""

import threading

import pytest
from msgspec.structs import replace
from PySide6.QtWidgets import QFileDialog

from tests.app.driver import stroke
from tests.media import ffmpeg
from unweave import load, save
from unweave_app.menus import opening


def change_elsewhere(path):
    save(load(path).renamed({"low": "theirs"}), path)


def names_in(path):
    return [source.name for source in load(path).sources]


def test_save_asks_before_it_replaces_another_programs_changes(placed, trio, monkeypatch):
    path = placed.document.path
    placed.document.add_source(name="ours")
    placed.window.commands["save"].trigger()
    placed.document.add_source(name="more")
    change_elsewhere(path)
    placed.answer("Cancel")
    placed.window.commands["save"].trigger()
    assert "Another window or program has changed trio.unweave" in placed.question
    assert placed.window.isWindowModified()
    assert names_in(path)[0] == "theirs"

    placed.answer("Replace")
    placed.window.commands["save"].trigger()
    assert names_in(path) == ["low", "hits", "high", "ours", "more"]

    change_elsewhere(path)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(trio.folder / "mine"), ""))
    placed.answer("Save As…")
    placed.window.commands["save"].trigger()
    assert (names_in(path)[0], names_in(trio.folder / "mine.unweave")[0]) == ("theirs", "low")


@pytest.mark.parametrize("is_changed", [False, True])
def test_recovered_work_knows_whether_its_file_has_changed_since(placed, is_changed):
    path = placed.document.path
    placed.document.add_source(name="ours")
    autosave = placed.session.autosave
    autosave.write()
    for suffix in (".unweave", ".json"):
        kept = autosave.file.with_suffix(suffix)
        kept.rename(kept.with_stem("crashed"))
    if is_changed:
        change_elsewhere(path)
    placed.answer("Recover")
    assert opening.offer_recovery(placed.window.context)
    placed.settle()
    if is_changed:
        placed.answer("Cancel")
    placed.window.commands["save"].trigger()
    assert ("ours" in names_in(path)) != is_changed


def test_the_window_stays_open_after_a_failed_save(placed):
    placed.document.add_source(name="ours")
    placed.document.path = placed.document.path.parent / "gone" / "trio.unweave"
    placed.answer("Save")
    assert not placed.window.close()
    assert "cannot write" in placed.message
    assert placed.sources[-1].name == "ours"


@pytest.fixture
def slow_disk(placed, monkeypatch):
    """Recordings are read once this is set."""
    ready = threading.Event()
    read = opening.open_recording
    monkeypatch.setattr(opening, "open_recording", lambda *a: ready.wait(30) and read(*a))
    yield ready
    ready.set()


@pytest.mark.parametrize("answer", ["Save", "Cancel"])
def test_a_stroke_painted_while_a_file_opens_gets_its_question(placed, trio, slow_disk, answer):
    path = placed.document.path
    placed.window.open_paths([trio.path])
    mark = stroke(placed, "brush")
    questions = []
    ask = opening.saving.ask

    def answered(*arguments):
        questions.append(arguments[1])
        placed.answer(answer)
        return ask(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(opening.saving, "ask", answered)
        slow_disk.set()
        placed.settle()
    assert questions == ["Save the changes to this project?"]
    kept = load(path) if answer == "Save" else placed.document.project
    assert kept.sources[0].marks == (mark,)
    assert bool(placed.sources) == (answer == "Cancel")


def test_a_stroke_painted_while_another_track_opens_stays(placed, trio, slow_disk):
    ffmpeg(trio.folder, "-i trio.wav -map 0 -map 0 -c flac two.mka")
    project = replace(placed.document.project, audio=trio.folder / "two.mka")
    placed.document.edit("Use two tracks", project)
    opening.use_tracks(placed.window.context, (2,))
    mark = stroke(placed, "brush")
    slow_disk.set()
    placed.settle()
    assert placed.document.recording.origin.chosen[0].number == placed.document.project.track == 2
    assert placed.sources[0].marks == (mark,)

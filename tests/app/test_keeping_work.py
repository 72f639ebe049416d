"""No lost work: saving, recovery, the cache of stems, moved files, and failures."""

import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from PySide6.QtWidgets import QFileDialog

from tests.sounds import RATE, read
from unweave import load, save
from unweave.pipeline import stem_cache
from unweave.project.guides import Reference
from unweave.project.marks import Span
from unweave_app.document import edits
from unweave_app.document.document import Document
from unweave_app.document.recovery import orphans
from unweave_app.panels.queue import QueueDialog


def python(program, *arguments, **options):
    return subprocess.Popen([sys.executable, "-c", program, *map(str, arguments)], **options)


def test_a_process_killed_during_a_save_leaves_the_old_project(trio):
    path = trio.folder / "p.unweave"
    save(trio.project, path)
    program = """if True:
        import os, pathlib, signal, sys, unweave
        def half(path, data):
            with open(path, "wb") as file:
                file.write(data[:20])
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        pathlib.Path.write_bytes = half
        unweave.save(unweave.Project(audio="other.wav", sources=()), sys.argv[1])"""
    assert python(program, path).wait() not in (0, 1)
    assert load(path) == trio.project


def test_unsaved_work_is_recovered_after_a_crash(app, trio):
    save(trio.project, trio.folder / "p.unweave")
    program = """if True:
        import os, pathlib, sys
        from PySide6.QtCore import QTimer
        from PySide6.QtWidgets import QApplication
        from unweave_app.window import Window
        application, window, timer = QApplication([]), Window(), QTimer()
        window.document.opened.connect(lambda: QTimer.singleShot(0, lambda:
        window.document.add_source(name="new")))
        timer.timeout.connect(lambda: window.session.autosave.file.exists() and os._exit(9))
        timer.start(20)
        window.files.open(pathlib.Path(sys.argv[1]))
        application.exec()"""
    assert python(program, trio.folder / "p.unweave").wait(120) == 9
    app.answer("Recover")
    assert app.window.files.offer_recovery()
    app.settle()
    assert "p.unweave" in app.question
    assert [source.name for source in app.sources] == [*trio.names, "new"]
    assert app.window.isWindowModified()
    assert not orphans()  # it is this window's now
    app.press("Ctrl+S")
    assert load(trio.folder / "p.unweave").sources[-1].name == "new"
    assert not app.session.autosave.file.exists()


def test_a_reopened_project_has_its_stems_without_a_fit(placed, trio, monkeypatch):
    stems = placed.separate().separation.stems()
    placed.type(placed.window.sources.cards[0].name, "renamed")
    placed.press("Ctrl+S")
    placed.settle()
    path = placed.document.path
    placed.open(trio.path)
    monkeypatch.setattr("unweave.pipeline.separation._Run", None)
    placed.open(path)
    assert not placed.window.results.outdated
    placed.export(trio.folder / "out")
    np.testing.assert_array_equal(read(trio.folder / "out/renamed.wav"), stems["low"])


def test_the_cache_is_limited_and_survives_damage(placed, home, monkeypatch):
    monkeypatch.setattr(stem_cache, "MOST_BYTES", 3_500_000)  # room for two
    for seed in range(3):
        placed.document.edit_settings("Seed", seed=seed)
        placed.separate()
        placed.press("Ctrl+S")
        placed.settle()
    files = list(home.glob("cache/stems/*"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(file.read_bytes()[:1000])
    placed.open(placed.document.path)
    assert (len(placed.sources), placed.window.results.take) == (3, None)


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
    path, moved = placed.document.path, trio.path.rename(trio.folder / "moved.wav")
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


def test_a_failing_job_is_a_message(placed, monkeypatch):
    monkeypatch.setattr("unweave.pipeline.separation.choose_recipe", lambda *_: 1 / 0)
    placed.click(placed.window.commands.button("separate"))
    placed.settle()
    assert "ZeroDivisionError" in placed.message
    assert placed.window.commands["separate"].isEnabled()


def test_closing_during_a_run_ends_it(placed):
    placed.document.edit_settings("Longer", iterations=100_000)
    placed.click(placed.window.commands.button("separate"))
    placed.wait(lambda: placed.window.transport.progress.value() > 0)
    placed.answer("Discard")
    assert placed.window.close()
    assert not placed.session.busy


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_no_half_written_file(trio):
    program = """if True:
        import resource, sys
        from unweave_app.cli import main
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))
        sys.exit(main(sys.argv[1:]))"""
    soundfile.write(trio.folder / "a.wav", np.tile(trio.samples, (2, 1)), RATE)
    arguments = ["separate", trio.folder / "a.wav", "--pan", "a=0", "--iterations", 1, "-o"]
    assert (
        python(
            "import sys, unweave_app.cli as c; sys.exit(c.main())", *arguments, trio.folder / "warm"
        ).wait()
        == 0
    )
    process = python(program, *arguments, trio.folder / "out", stderr=subprocess.PIPE, text=True)
    (line,) = process.communicate()[1].splitlines()
    assert (process.returncode, "cannot write" in line) == (2, True)
    assert not list((trio.folder / "out").iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_is_a_clean_exit(trio):
    program = """if True:
        import signal, sys, unweave_app.cli
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.exit(unweave_app.cli.main())"""
    arguments = [
        "separate",
        trio.path,
        "--pan",
        "a=0",
        "--iterations",
        100_000,
        "-o",
        trio.folder / "out",
    ]
    process = python(program, *arguments, stderr=subprocess.PIPE, text=True)
    while not (trio.folder / "out").exists() and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    assert (process.communicate(timeout=120)[1], process.returncode) == ("unweave: stopped\n", 130)
    assert not list((trio.folder / "out").iterdir())


def test_the_queue_goes_on_after_a_bad_file(placed, trio):
    (trio.folder / "bad.wav").write_text("no sound here " * 20)
    paths = [trio.folder / "bad.wav", trio.path, shutil.copy(trio.path, trio.folder / "again.wav")]
    placed.open(*paths)
    queue = placed.window.dialog
    assert isinstance(queue, QueueDialog)
    placed.click(queue.start)
    placed.settle()
    assert "failed" in queue.list.item(0).text()
    assert {
        path.relative_to(trio.folder / "stems").as_posix() for path in trio.folder.glob("stems/*/*")
    } == {f"{folder}/{name}.wav" for folder in ("trio", "again") for name in trio.names}


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["add", "remove", "rename", "mark", "undo", "redo"]), st.integers(0, 3)
        )
    )
)
def test_undo_and_redo_walk_the_history(qapp, actions):
    document = Document()
    history, place = [document.state], 0
    for action, number in actions:
        project, sources = document.project, document.project.sources
        if action in ("undo", "redo"):
            getattr(document.history, action)()
            place = min(max(place + (1 if action == "redo" else -1), 0), len(history) - 1)
        elif action == "add":
            document.add_source()
        elif number < len(sources) and action == "remove":
            document.edit(action, edits.removed(project, sources[number].name))
        elif number < len(sources) and action == "rename":
            document.edit(
                action, edits.renamed(project, sources[number].name, project.free_name("new"))
            )
            assert document.state.ids == history[place].ids
        elif number < len(sources):
            document.edit_source(action, number, marks=(*sources[number].marks, Span((0, 1))))
        if action not in ("undo", "redo") and document.state != history[place]:
            history, place = [*history[: place + 1], document.state], place + 1
        assert document.state == history[place]
        assert len(set(document.state.ids)) == len(document.project.sources)

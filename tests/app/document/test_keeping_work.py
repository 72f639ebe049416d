"""No lost work: a crash during a save, recovery, and the cache of stems."""

import os
import threading

import numpy as np

from tests.app.processes import start_python
from tests.sounds import read
from unweave import load, save
from unweave.pipeline import stem_cache
from unweave_app.document.recovery import find_unsaved_work
from unweave_app.menus.opening import offer_recovery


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
    assert start_python(program, path).wait() not in (0, 1)
    assert load(path) == trio.project


def test_unsaved_work_is_recovered_after_a_crash(app, trio):
    save(trio.project, trio.folder / "p.unweave")
    program = """if True:
        import os, pathlib, sys
        from PySide6.QtCore import QTimer
        from PySide6.QtWidgets import QApplication
        from unweave_app.menus.opening import open_path
        from unweave_app.window import Window
        application = QApplication([])
        window = Window()
        def edit():
            window.document.add_source(name="new")
        window.document.opened.connect(lambda: QTimer.singleShot(0, edit))
        timer = QTimer()
        timer.timeout.connect(lambda: window.session.autosave.file.exists() and os._exit(9))
        timer.start(20)
        open_path(window.context, pathlib.Path(sys.argv[1]))
        application.exec()"""
    assert start_python(program, trio.folder / "p.unweave").wait(120) == 9
    app.answer("Recover")
    assert offer_recovery(app.window.context)
    app.settle()
    assert "p.unweave" in app.question
    assert [source.name for source in app.sources] == [*trio.names, "new"]
    assert app.window.isWindowModified()
    assert not find_unsaved_work()  # it is this window's now
    app.press("Ctrl+S")
    assert load(trio.folder / "p.unweave").sources[-1].name == "new"
    assert not app.session.autosave.file.exists()


def test_a_slow_disk_holds_up_the_autosave_and_not_the_window(placed, monkeypatch):
    is_writing = threading.Event()
    disk_is_free = threading.Event()

    def slow_fsync(_):
        is_writing.set()
        disk_is_free.wait(5)

    autosave = placed.session.autosave
    autosave.discard()
    monkeypatch.setattr(os, "fsync", slow_fsync)
    placed.rename(0, "renamed")
    placed.wait(is_writing.is_set)
    assert not autosave.file.exists()

    threading.Timer(0.1, disk_is_free.set).start()
    autosave.discard()
    assert disk_is_free.is_set()
    assert not list(autosave.file.parent.iterdir())


def test_an_autosave_that_fails_says_so(placed):
    autosave = placed.session.autosave
    autosave.discard()
    autosave.file.mkdir(parents=True)
    placed.rename(0, "renamed")
    placed.wait(lambda: "Autosave is not working" in placed.message)
    assert not autosave.write()


def test_a_reopened_project_has_its_stems_without_a_fit(placed, trio, monkeypatch):
    stems = placed.separate().separation.stems()
    placed.rename(0, "renamed")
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

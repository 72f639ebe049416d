"""What a start loads, and the window after an error that nobody foresaw."""

import subprocess
import sys
import threading

import pytest
from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from tests.app.processes import start_python
from unweave import load
from unweave.runtime import error_log
from unweave_app.launch import FileOpener, report_unforeseen_errors


def test_the_window_opens_without_numba_or_scipy():
    """Both are slow to load, so only workers may do it."""
    program = """if True:
        import sys
        from PySide6.QtWidgets import QApplication
        import unweave_app.cli, unweave_app.launch, unweave_app.window
        application = QApplication([])
        window = unweave_app.window.Window()
        print(sorted({"numba", "scipy"} & set(sys.modules)))"""
    process = start_python(program, stdout=subprocess.PIPE, text=True)
    assert process.communicate(timeout=120)[0] == "[]\n"
    assert process.returncode == 0


def test_the_windowed_entry_point_needs_no_console_and_says_what_is_missing(tmp_path):
    program = """if True:
        import os, sys
        from PySide6.QtCore import QTimer
        from unweave_app import cli, launch
        start = launch.start

        def started(path):
            application, window = start(path)
            print("to nowhere")
            os.write(1, window.session.messages.text.encode())
            QTimer.singleShot(0, application.quit)
            return application, window

        launch.start = started
        sys.stdout = sys.stderr = None
        sys.exit(cli.window())"""
    process = start_python(program, tmp_path / "gone.unweave", stdout=subprocess.PIPE, text=True)
    assert "gone.unweave: no such file" in process.communicate(timeout=120)[0]
    assert process.returncode == 0


def test_a_file_that_the_system_names_in_an_event_is_opened(app, trio):
    application = QObject()
    application.installEventFilter(FileOpener(app.window))
    QApplication.sendEvent(application, QFileOpenEvent(str(trio.path)))
    app.settle()
    assert app.document.project.audio == trio.path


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

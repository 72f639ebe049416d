"""Start the application."""

import gc
import signal
import sys
import threading
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from unweave.runtime import log_error
from unweave_app.window import Window


def launch(path: Path | None) -> int:
    application, window = start(path)
    try:
        return application.exec()
    finally:
        window.session.stop()


def start(path: Path | None) -> tuple[QApplication, Window]:
    application = QApplication(sys.argv[:1])
    application.setApplicationName("Unweave")
    application.setDesktopFileName("unweave")
    sys.setswitchinterval(0.001)  # the sound and the window must not wait long for a fit's turn
    window = Window()
    window.show()
    report_unforeseen_errors(window)
    if not window.files.offer_recovery() and path:
        window.open_paths([path])

    def interrupted(number: int, frame: object) -> None:
        window.session.autosave.write()  # the next start offers it
        application.exit(128 + number)

    signal.signal(signal.SIGINT, interrupted)
    signal.signal(signal.SIGTERM, interrupted)
    _collect_garbage_here(application)
    return application, window


def report_unforeseen_errors(window: Window) -> None:
    """The window goes on. The work is written aside at once, in case it does not."""
    session = window.session

    def show(message: str) -> None:
        session.messages.error(message)
        session.autosave.write()

    def report(error: BaseException | None) -> None:
        if error:
            QTimer.singleShot(0, window, partial(show, log_error(error)))

    sys.excepthook = lambda kind, error, trace: report(error)
    threading.excepthook = lambda failure: report(failure.exc_value)


def _collect_garbage_here(application: QApplication) -> None:
    """Left alone, the collector runs on any thread, and Qt objects may only die on this one."""

    def collect() -> None:
        counts, limits = gc.get_count(), gc.get_threshold()
        due = [age for age in range(3) if counts[age] > limits[age]]
        if due:
            gc.collect(max(due))

    gc.disable()
    gc.freeze()
    timer = QTimer(application)
    timer.timeout.connect(collect)
    timer.start(200)

"""Start the application."""

import gc
import signal
import sys
import threading
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from unweave.runtime import log_error
from unweave_app.menus.opening import offer_recovery
from unweave_app.system import EXIT_BY_SIGNAL, STOP_SIGNALS, switch_threads_often
from unweave_app.window import Window

_COLLECTION_INTERVAL_MS = 200


def launch(path: Path | None) -> int:
    """Run the window, with ``path`` open, until it is closed. Returns the exit status."""
    application, window = start(path)
    try:
        return application.exec()
    finally:
        window.session.stop()


def start(path: Path | None) -> tuple[QApplication, Window]:
    """The application and its window, shown and ready for the event loop."""
    application = QApplication(sys.argv[:1])
    application.setApplicationName("Unweave")
    application.setDesktopFileName("unweave")
    switch_threads_often()
    window = Window()
    window.show()
    report_unforeseen_errors(window)
    if sys.platform == "darwin":
        application.installEventFilter(FileOpener(window))
    if not offer_recovery(window.context) and path:
        window.open_paths([path])

    def interrupted(number: int, frame: object) -> None:
        window.session.autosave.write()  # the next start offers it
        application.exit(EXIT_BY_SIGNAL + number)

    for number in STOP_SIGNALS:
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, interrupted)
    _collect_garbage_on_this_thread(application, window)
    return application, window


class FileOpener(QObject):
    """macOS names a file that was double-clicked in an event, and not among the arguments."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self._window = window

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent) and event.file():
            self._window.open_paths([Path(event.file())])
            return True
        return False


def report_unforeseen_errors(window: Window) -> None:
    """Log and show any thread's uncaught errors.

    The window goes on. The work is autosaved at once, in case it does not.
    """
    session = window.session

    def show(message: str) -> None:
        session.messages.error(message)
        session.autosave.write()

    def report(error: BaseException | None) -> None:
        if error:
            QTimer.singleShot(0, window, partial(show, log_error(error)))

    sys.excepthook = lambda kind, error, trace: report(error)
    threading.excepthook = lambda failure: report(failure.exc_value)


def _collect_garbage_on_this_thread(application: QApplication, window: Window) -> None:
    """Run the garbage collector from a timer, and never by itself.

    Left alone, it runs on any thread, and Qt objects may only die on this one.
    """

    def collect() -> None:
        counts = gc.get_count()
        thresholds = gc.get_threshold()
        due = [generation for generation in range(3) if counts[generation] > thresholds[generation]]
        if due and not window.session.autosave.is_writing:  # its copy of the project soon goes
            gc.collect(max(due))

    gc.disable()
    gc.freeze()
    timer = QTimer(application)
    timer.timeout.connect(collect)
    timer.start(_COLLECTION_INTERVAL_MS)

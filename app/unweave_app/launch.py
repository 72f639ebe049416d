"""Start the application."""

import gc
import signal
import sys
import traceback
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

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
    if not window.files.offer_recovery() and path:
        window.files.open(path)

    def report(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        traceback.print_exception(error)
        window.session.messages.error(f"Unweave met an internal error ({kind.__name__}: {error}).")

    sys.excepthook = report

    def interrupted(number: int, frame: object) -> None:
        window.session.autosave.write()  # the next start offers it
        application.exit(128 + number)

    signal.signal(signal.SIGINT, interrupted)
    signal.signal(signal.SIGTERM, interrupted)
    _collect_garbage_here(application)
    return application, window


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

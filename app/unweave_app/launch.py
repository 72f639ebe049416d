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
    application = QApplication(sys.argv[:1])
    application.setApplicationName("Unweave")
    application.setDesktopFileName("unweave")
    sys.setswitchinterval(0.001)  # the sound and the window must not wait long for a fit's turn
    window = Window()
    window.show()
    if path:
        window.files.open(path)

    def report(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        traceback.print_exception(error)
        window.session.messages.error(f"Unweave met an internal error ({kind.__name__}: {error}).")

    sys.excepthook = report
    signal.signal(signal.SIGINT, lambda *_: application.exit(130))
    _collect_garbage_here(application)
    try:
        return application.exec()
    finally:
        window.session.stop()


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

"""Everything that the window shows, without any widget."""

from PySide6.QtCore import QObject, Signal

from unweave_app.document.document import Document
from unweave_app.document.messages import Messages
from unweave_app.document.results import Results
from unweave_app.document.viewport import Viewport
from unweave_app.document.worker import Worker
from unweave_app.playback.player import Player


class Session(QObject):
    pointed = Signal(str)
    """What is under the mouse, in words."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.messages = Messages(self)
        self.document = Document(self)
        self.viewport = Viewport(self)
        self.document.opened.connect(self._show_all)
        self.results = Results(self.document, self.messages)
        self.player = Player(self.document, self.results, self.messages)
        self.opening, self.exporting = self.worker(), self.worker()
        self.tasks = [self.results.worker, self.opening, self.exporting]
        """The workers whose progress is shown, and that Cancel stops."""

    def worker(self) -> Worker:
        worker = Worker(self)
        worker.failed.connect(self.messages.error)
        return worker

    @property
    def busy(self) -> bool:
        return any(worker.busy for worker in self.tasks)

    def cancel(self) -> None:
        for worker in self.tasks:
            worker.cancel()

    def stop(self) -> None:
        """End every thread."""
        self.player.stop()
        for worker in self.findChildren(Worker):
            worker.stop()

    def _show_all(self) -> None:
        recording = self.document.recording
        self.viewport.reset(recording.duration, recording.sample_rate)

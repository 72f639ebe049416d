"""Unsaved work is written aside as it changes, and is still there after a crash."""

import json
import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from unweave import save
from unweave.project import PROJECT_SUFFIX
from unweave.runtime import user_folder
from unweave_app.document.document import Document
from unweave_app.document.messages import Messages

_DELAY_MS = 1000
"""From an edit until it is written. The edits in between share one write."""


@dataclass(frozen=True)
class UnsavedWork:
    """The unsaved work of a window that is no longer running."""

    file: Path
    """The autosaved project. A JSON file beside it holds the other two values."""
    name: str
    save_path: Path | None
    """Where the project was saved before, if it was."""

    def discard(self) -> None:
        _remove(self.file)


def _remove(file: Path) -> None:
    for suffix in (PROJECT_SUFFIX, ".json"):
        with suppress(OSError):
            file.with_suffix(suffix).unlink()


def _lock(file: Path) -> QLockFile:
    lock = QLockFile(str(file.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only once its process is gone
    return lock


def find_unsaved_work() -> list[UnsavedWork]:
    """The autosaved projects that no running window has locked."""
    found = []
    for file in sorted(user_folder("recovery").glob(f"*{PROJECT_SUFFIX}")):
        if (lock := _lock(file)).tryLock(0):
            lock.unlock()
            try:
                name, save_path = json.loads(file.with_suffix(".json").read_bytes())
            except (OSError, ValueError):
                name = "a project"
                save_path = None
            found.append(UnsavedWork(file, name, Path(save_path) if save_path else None))
    return found


class Autosave(QObject):
    """Keeps a copy of the project in the user's folder for as long as it has unsaved changes."""

    def __init__(self, document: Document, messages: Messages) -> None:
        super().__init__(document)
        self._document = document
        self._messages = messages
        self._warned = False
        self.file = user_folder("recovery") / f"{secrets.token_hex(8)}{PROJECT_SUFFIX}"
        self._lock = _lock(self.file)
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self.write)
        document.changed.connect(self._schedule)

    def write(self) -> bool:
        """Bring the copy up to date now. Returns whether the work is safe."""
        document = self._document
        if document.history.isClean():
            self.discard()
            return True
        name = (document.path or document.project.audio).name
        save_path = str(document.path) if document.path else None
        try:
            self.file.parent.mkdir(parents=True, exist_ok=True)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            self.file.with_suffix(".json").write_text(json.dumps([name, save_path]))
            save(document.to_save(), self.file)
        except Exception as error:  # it also runs after an unforeseen one, and must not add to it
            if not self._warned:
                self._messages.warning(f"Autosave is not working, so save often. {error}")
            self._warned = True
            return False
        return True

    def discard(self) -> None:
        self._timer.stop()
        _remove(self.file)
        self._lock.unlock()

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

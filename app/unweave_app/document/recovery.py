"""Unsaved work is written aside as it changes, and is still there after a crash."""

import json
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from unweave import save
from unweave.project import PROJECT_SUFFIX, Project
from unweave.runtime import Step, Steps, replacing, user_folder
from unweave_app.document.document import Document
from unweave_app.document.messages import Messages
from unweave_app.document.worker import Worker

_DELAY_MS = 1000
"""From an edit until it is written. The edits in between share one write."""


@dataclass(frozen=True)
class UnsavedWork:
    """The unsaved work of a window that is no longer running."""

    file: Path
    """The autosaved project. A JSON file beside it holds the other values."""
    name: str
    save_path: Path | None
    """Where the project was saved before, if it was."""
    stamp: str
    """The `Document.stamp` of that file."""

    def discard(self) -> None:
        _remove(self.file)


def _remove(file: Path) -> None:
    for suffix in (PROJECT_SUFFIX, ".json"):
        with suppress(OSError):
            file.with_suffix(suffix).unlink()


def _store(project: Project, save_path: Path | None, stamp: str, file: Path) -> None:
    """Write the two files of an `UnsavedWork`."""
    name = (save_path or project.audio).name
    about = [name, str(save_path) if save_path else None, stamp]
    with replacing(file.with_suffix(".json")) as part:
        part.write_text(json.dumps(about))
    save(project, file)


def _in_one_step(work: Callable[[], None]) -> Steps[None]:
    work()
    yield Step(1)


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
                name, save_path, *stamp = json.loads(file.with_suffix(".json").read_bytes())
            except (OSError, ValueError):
                name, save_path, stamp = "a project", None, []
            found.append(UnsavedWork(file, name, save_path and Path(save_path), "".join(stamp)))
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
        self._timer.timeout.connect(self._write_in_background)
        self._worker = Worker(self)
        self._worker.failed.connect(self._warn)
        document.changed.connect(self._schedule)

    @property
    def is_writing(self) -> bool:
        return self._worker.busy

    def write(self) -> bool:
        """Bring the copy up to date now. Returns whether the work is safe."""
        if self._document.history.isClean():
            self.discard()
            return True
        self._worker.stop()
        try:
            store = self._prepared()
            store()
        except Exception as error:  # it also runs after an unforeseen one, and must not add to it
            self._warn(str(error))
            return False
        return True

    def discard(self) -> None:
        self._timer.stop()
        self._worker.stop()  # or a write under way would bring the copy back
        _remove(self.file)
        self._lock.unlock()

    def _write_in_background(self) -> None:
        """A write waits for the disk, which a fit's stems can keep busy for half a second."""
        if self._document.history.isClean():
            self.discard()
            return
        try:
            self._worker.start(partial(_in_one_step, self._prepared()), lambda _: None)
        except OSError as error:
            self._warn(str(error))

    def _prepared(self) -> Callable[[], None]:
        """The work that writes the project as it is now, once its place is made and locked."""
        self.file.parent.mkdir(parents=True, exist_ok=True)
        if not self._lock.isLocked():
            self._lock.tryLock(0)
        document = self._document
        return partial(_store, document.to_save(), document.path, document.stamp, self.file)

    def _warn(self, cause: str) -> None:
        if not self._warned:
            self._messages.warning(f"Autosave is not working, so save often. {cause}")
        self._warned = True

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

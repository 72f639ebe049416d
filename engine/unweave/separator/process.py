"""A separator's own process.

Some releases of onnxruntime hold the GIL for the seconds in which a model loads, and none can be
stopped then. In a process of its own, it holds up neither the window nor the sound, Cancel ends it
at once, and its memory goes back to the system.
"""

import os
import pickle
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.runtime.threads import cores
from unweave.separator.processors import providers
from unweave.separator.worker import STOP

WORKER_FLAG = "--separator-worker"
"""What the application without Python is started with, to be the worker."""


class Stop:
    """One thread's way to stop whatever another is waiting for."""

    def __init__(self) -> None:
        self.is_set = False
        self._lock = threading.Lock()
        self._interrupt: Callable[[], object] = lambda: None

    def set(self) -> None:
        with self._lock:
            self.is_set = True
            self._interrupt()

    @contextmanager
    def calling(self, interrupt: Callable[[], object]) -> Iterator[None]:
        with self._lock:
            self._interrupt = interrupt
            if self.is_set:
                interrupt()
        try:
            yield
        finally:
            with self._lock:
                self._interrupt = lambda: None


class ModelProcess:
    """It ends when this object goes, or with ours."""

    def __init__(self, model: Path, stop: Stop) -> None:
        arguments = ["-P", "-m", "unweave.separator.worker"]
        self._process = subprocess.Popen(
            [sys.executable, *([WORKER_FLAG] if hasattr(sys, "frozen") else arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is for us to handle
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        weakref.finalize(self, _end, self._process, os.getpid())
        self.providers = providers()
        self._send((str(model), self.providers, cores()))
        with stop.calling(self._process.kill):
            self.ports = self._receive(stop, "not an ONNX model that can be loaded")

    @property
    def is_usable(self) -> bool:
        """Whether it still runs, on the processor that is chosen now."""
        return self._process.poll() is None and self.providers == providers()

    def run(self, feed: dict[str, Array], stop: Stop) -> dict[str, Array]:
        self._send(feed)
        with stop.calling(lambda: self._send(STOP)):
            return dict(self._receive(stop, "the model could not be run"))

    def _send(self, content: object) -> None:
        assert self._process.stdin
        with suppress(OSError):  # it has ended, which `_receive` reports
            pickle.dump(content, self._process.stdin, protocol=5)
            self._process.stdin.flush()

    def _receive(self, stop: Stop, problem: str) -> Any:
        assert self._process.stdout
        try:
            value, error = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            self._process.wait()
            value, error = None, "its process ended, perhaps for lack of memory"
        if error and stop.is_set:
            raise CancelledError
        if error:
            raise UnweaveError(f"{problem} ({_cause(error)})")
        return value


def _end(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        process.kill()
        with suppress(OSError):
            process.communicate()


def _cause(message: str) -> str:
    """The end of onnxruntime's message, without its codes and the file's name."""
    line = message.strip().splitlines()[0]
    return line.rpartition(" : ")[2].rpartition("failed:")[2].strip(" .")

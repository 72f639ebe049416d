"""The one thread that waits for separators, so that only one piece takes memory at a time."""

import os
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import file_key
from unweave.separator.cards import Card
from unweave.separator.process import Stop
from unweave.separator.session import Session

Value = TypeVar("Value")
Work = Callable[[Session, Stop], Value]
"""A function of the loaded model and of what stops it."""

GRACE_S = 1.0
"""How long a piece goes on after its job is cancelled, so that the next job can ask for it again. A
piece takes seconds, and every stroke cancels the job that waits for it."""
_IDLE_S = 10.0
"""The time without work after which the model's memory is given back."""
_CHECK_EVERY_S = 0.05


@dataclass(eq=False)
class _Task:
    future: Future[Any]
    stop: Stop
    waiting: int = 0
    """How many jobs wait for it."""
    asked: int = 0
    """How many jobs ever waited for it."""


class _Runner:
    def __init__(self) -> None:
        self._start_afresh()
        self._inherited: list[object] = []
        """A parent process's model. Freeing it would close pipes that the parent still uses."""
        if hasattr(os, "register_at_fork"):  # a forked child inherits the pool but not its thread
            os.register_at_fork(after_in_child=self._reset_after_fork)

    def _reset_after_fork(self) -> None:
        self._inherited.append(self._loaded)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._lock = threading.Lock()
        self._pool: ThreadPoolExecutor | None = None
        self._tasks: dict[Hashable, _Task] = {}
        self._loaded: tuple[Hashable, Session] | None = None
        self._idle: threading.Timer | None = None

    def run(self, model: Path, card: Card | None, key: Hashable, work: Work[Value]) -> Steps[Value]:
        """The value of ``work``. Jobs that ask under the same ``key`` share one run of it."""
        task = self._join(model, card, key, work)
        try:
            while not wait([task.future], _CHECK_EVERY_S).done:
                yield Step(0)
            return task.future.result()
        finally:
            self._leave(key, task)

    def _join(self, model: Path, card: Card | None, key: Hashable, work: Work[Any]) -> _Task:
        with self._lock:
            if key not in self._tasks:
                stop = Stop()
                future = self._submit(partial(self._execute, model, card, work, stop), stop)
                self._tasks[key] = _Task(future, stop)
            task = self._tasks[key]
            task.waiting += 1
            task.asked += 1
            return task

    def _submit(self, work: Callable[[], Any], stop: Stop) -> Future[Any]:
        """Submit work. Ctrl-C while the pool starts its thread would hang the process's exit."""
        self._pool = pool = self._pool or ThreadPoolExecutor(1, "unweave-separator")
        try:
            return pool.submit(work)
        except KeyboardInterrupt:
            stop.set()
            self._pool = None
            pool.shutdown(wait=False)
            raise

    def _leave(self, key: Hashable, task: _Task) -> None:
        with self._lock:
            task.waiting -= 1
            asked = task.asked
        if task.future.done():
            self._drop(key, task, asked)
        else:
            _after(GRACE_S, lambda: self._drop(key, task, asked))

    def _drop(self, key: Hashable, task: _Task, asked: int) -> None:
        """Stop and forget a task, unless it has been asked for again."""
        with self._lock:
            if task.waiting or task.asked != asked or self._tasks.get(key) is not task:
                return
            task.stop.set()
            del self._tasks[key]
            if self._idle:
                self._idle.cancel()
            self._idle = _after(_IDLE_S, self._unload)

    def _unload(self) -> None:
        with self._lock:
            if not self._tasks:
                self._loaded = None

    def _execute(self, model: Path, card: Card | None, work: Work[Value], stop: Stop) -> Value:
        if stop.is_set:
            raise CancelledError
        version = (file_key(model), card)
        loaded = self._loaded
        if loaded is None or loaded[0] != version or not loaded[1].process.is_usable:
            self._loaded = loaded = None  # so that two models are never in memory
            self._loaded = loaded = (version, Session(model, card, stop))
        return work(loaded[1], stop)


def _after(seconds: float, action: Callable[[], None]) -> threading.Timer:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    return timer


run_model = _Runner().run

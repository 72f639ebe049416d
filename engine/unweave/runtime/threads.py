"""The one thread pool that spreads work over the cores."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Value = TypeVar("Value")
Parameters = ParamSpec("Parameters")
_BACKGROUND_NICENESS = 10


def lower_priority() -> None:
    """Let the window and the sound go before this thread. Only Linux can say so for one thread."""
    if sys.platform == "linux":
        with suppress(OSError):
            thread = threading.get_native_id()
            niceness = max(os.getpriority(os.PRIO_PROCESS, thread), _BACKGROUND_NICENESS)
            os.setpriority(os.PRIO_PROCESS, thread, niceness)


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(1, cores() - 1), thread_name_prefix="unweave-pool")


if hasattr(os, "register_at_fork"):  # a forked child inherits the pool but not its threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _submit(work: Callable[[], None]) -> Future[None]:
    """Submit work to the pool. Ctrl-C while that starts a thread leaves the thread unknown to it,
    and the process would wait for it for ever at its exit. Shutting the pool down ends it."""
    pool = _pool()
    try:
        return pool.submit(work)
    except KeyboardInterrupt:
        _pool.cache_clear()
        pool.shutdown(wait=False)
        raise


_busy_threads: set[int] = set()


@contextmanager
def occupying_a_core() -> Iterator[None]:
    """Mark this thread's core as busy, so that `parallel_map` does not count on it."""
    _busy_threads.add(threading.get_ident())
    try:
        yield
    finally:
        _busy_threads.discard(threading.get_ident())


def free_cores() -> int:
    """How many cores this thread can count on, its own among them."""
    return max(cores() - max(len(_busy_threads) - 1, 0), 1)


def parallel_map(work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """``[work(item) for item in items]`` on all cores.

    The caller works too, so calls may nest, and a busy pool never holds one up.
    """
    if len(items) == 1:
        return [work(items[0])]
    results: list[Any] = [None] * len(items)
    waiting = iter(range(len(items)))

    def drain() -> None:
        try:
            for index in waiting:
                results[index] = work(items[index])
        finally:
            for _ in waiting:  # after an error, leave nothing for the other threads
                pass

    helpers = [_submit(drain) for _ in range(min(free_cores(), len(items)) - 1)]
    try:
        drain()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    return results


def one_at_a_time(work: Callable[Parameters, Value]) -> Callable[Parameters, Value]:
    """Lock a cached function, so that a second thread waits for the first one's result."""
    lock = threading.Lock()

    @wraps(work)
    def locked(*arguments: Parameters.args, **options: Parameters.kwargs) -> Value:
        with lock:
            return work(*arguments, **options)

    return locked


class _BlasLimit:
    """Counts overlapping runs, so that only the last one to end gives BLAS its threads back."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs = 0
        self._controller: Any = None
        self._limit: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._runs:
                _on_a_temporary_thread(self._apply)
            self._runs += 1
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                if not self._runs:
                    _on_a_temporary_thread(self._limit.restore_original_limits)

    def look_again(self) -> None:
        """Take in a BLAS that has just been loaded. A controller knows only earlier ones."""
        with self._lock:
            self._controller = None
            if self._runs:
                _on_a_temporary_thread(self._limit.restore_original_limits)
                _on_a_temporary_thread(self._apply)

    def _apply(self) -> None:
        self._controller = self._controller or ThreadpoolController()
        self._limit = self._controller.limit(limits=1, user_api="blas")


def _on_a_temporary_thread(change: Callable[[], object]) -> None:
    """Make a change on a thread that then ends, as runs begin and end on any thread. From 3.8 on,
    threadpoolctl ignores all but the thread that first set a limit, while that one lives."""
    with ThreadPoolExecutor(1, "unweave-blas") as passing:
        passing.submit(change).result()


serial_blas = _BlasLimit()
"""A context in which BLAS uses one thread for each call, and does not compete with the pool."""

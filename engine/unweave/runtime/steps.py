"""Long work is a generator of short steps, so that one loop can report on it and cancel it."""

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeVar

from unweave.runtime.mapped_arrays import release_pages
from unweave.runtime.threads import cores, free_cores, occupying_a_core, parallel_map, serial_blas

Item = TypeVar("Item")
Value = TypeVar("Value")
_MOST_CONCURRENT = 4
"""Pieces of work that run side by side. Each holds a block's working memory."""
_REPORT_EVERY_S = 0.03
_CHECK_EVERY_S = 0.05
"""How long work on another thread goes without a step, at which it can be cancelled."""


class Step(NamedTuple):
    """How far the work has come. Each passes through a dozen stages, so it is quick to make."""

    progress: float
    """The share that is done, from 0 to 1."""
    stage: str = ""
    """What is being done, in words for the user."""
    cost: float | None = None
    """The value that the stage lowers, where this step measured it."""
    preview: Any = None
    """A result that can be used before the work ends."""


Steps = Generator[Step, None, Value]
"""Work that yields a `Step` now and then, and returns its value."""


def rescaled(steps: Steps[Value], start: float, stop: float, stage: str = "") -> Steps[Value]:
    """Run ``steps`` as the stretch from ``start`` to ``stop`` of a longer piece of work."""
    try:
        while True:
            step = next(steps)
            progress = start + (stop - start) * step.progress
            yield Step(progress, stage or step.stage, step.cost, step.preview)
    except StopIteration as end:
        value: Value = end.value
        return value
    finally:
        steps.close()


def map_in_steps(
    work: Callable[[Item], Value], items: Sequence[Item], *, per_core: int = 2
) -> Steps[list[Value]]:
    """``[work(item) for item in items]`` on all cores, with a step after so many on each."""
    results: list[Value] = []
    while (first := len(results)) < len(items):
        results += parallel_map(work, items[first : first + per_core * free_cores()])
        yield Step(len(results) / len(items))
    return results


def run_concurrently(works: Sequence[Steps[Value]]) -> Steps[list[Value]]:
    """The values of several pieces of work, which are run side by side.

    That uses the cores better than spreading each small step. The stage and the cost are those
    of the first that is still running. Like any steps, they rest while the next is not asked for.
    """
    if len(works) < 2 or cores() == 1:
        return (yield from _run_in_turn(works))
    latest = [Step(0)] * len(works)
    stopped = threading.Event()
    is_wanted = threading.Event()

    def drive(index: int) -> Value:
        def report(step: Step) -> None:
            is_wanted.wait()
            if stopped.is_set():
                raise CancelledError
            if step.cost is None:
                step = step._replace(cost=latest[index].cost)
            latest[index] = step

        with occupying_a_core():
            return run_to_end(works[index], report)

    pool = ThreadPoolExecutor(min(cores(), _MOST_CONCURRENT), "unweave-lane")
    try:
        is_wanted.set()
        futures = [pool.submit(drive, index) for index in range(len(works))]
        while wait(futures, _REPORT_EVERY_S, FIRST_EXCEPTION).not_done:
            is_wanted.clear()
            yield _overall_step(latest, futures)
            is_wanted.set()
        return [future.result() for future in futures]
    finally:
        stopped.set()
        is_wanted.set()
        pool.shutdown(cancel_futures=True)


def _run_in_turn(works: Sequence[Steps[Value]]) -> Steps[list[Value]]:
    values = []
    for index, work in enumerate(works):
        value = yield from rescaled(work, index / len(works), (index + 1) / len(works))
        values.append(value)
    return values


def _overall_step(latest: Sequence[Step], futures: Sequence[Future[Value]]) -> Step:
    """One step for several pieces of work. Raises the error of any that has failed."""
    for future in futures:
        if future.done():
            future.result()
    running = [step for step, future in zip(latest, futures, strict=True) if not future.done()]
    remaining = sum(1 - step.progress for step in running)
    first = running[0] if running else Step(0)
    return first._replace(progress=1 - remaining / len(futures))


def interruptible(work: Callable[[Callable[[], None]], Value]) -> Steps[Value]:
    """The value of work that is no generator, run on another thread so that it can be cancelled.

    ``work`` is given a function to call now and then, which raises once it is to stop.
    """
    stopped = threading.Event()

    def check() -> None:
        if stopped.is_set():
            raise CancelledError

    with ThreadPoolExecutor(1, "unweave-read") as pool:
        try:
            future = pool.submit(work, check)
            while not wait([future], _CHECK_EVERY_S).done:
                yield Step(0)
            return future.result()
        finally:
            stopped.set()


def run_to_end(steps: Steps[Value], report: Callable[[Step], object] | None = None) -> Value:
    """The value of the work, run on this thread. An error raised by ``report`` stops it.

    The progress that is reported never falls.
    """
    progress = 0.0
    with serial_blas():
        try:
            while True:
                step = next(steps)
                release_pages()
                progress = max(progress, step.progress)
                if report:
                    report(step._replace(progress=progress))
        except StopIteration as end:
            value: Value = end.value
            return value
        finally:
            steps.close()

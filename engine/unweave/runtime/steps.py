"""Long work is a generator of short steps, so that one loop can report on it and cancel it."""

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from unweave.runtime.mapped_arrays import release_pages
from unweave.runtime.threads import cores, occupying_a_core, parallel_map, serial_blas

Item = TypeVar("Item")
Value = TypeVar("Value")
_MOST_LANES = 4
"""Each holds a block's working memory."""


@dataclass(frozen=True)
class Step:
    """How far the work has come."""

    progress: float
    """From 0 to 1."""
    stage: str = ""
    cost: float | None = None
    """The value that the stage lowers, where this step measured it."""
    preview: Any = None
    """A result that can be used before the work ends."""


Steps = Generator[Step, None, Value]


def part(steps: Steps[Value], start: float, stop: float, stage: str = "") -> Steps[Value]:
    """Run ``steps`` as the stretch from ``start`` to ``stop`` of a longer piece of work."""
    try:
        while True:
            step = next(steps)
            progress = start + (stop - start) * step.progress
            yield replace(step, progress=progress, stage=stage or step.stage)
    except StopIteration as end:
        value: Value = end.value
        return value
    finally:
        steps.close()


def map_in_steps(work: Callable[[Item], Value], items: Sequence[Item]) -> Steps[list[Value]]:
    """Work through ``items`` on all cores, with a step after every few."""
    results: list[Value] = []
    batch = 2 * cores()
    for first in range(0, len(items), batch):
        results += parallel_map(work, items[first : first + batch])
        yield Step(len(results) / len(items))
    return results


def run_concurrently(works: Sequence[Steps[Value]]) -> Steps[list[Value]]:
    """Run several side by side, which uses the cores better than spreading each small step.

    The stage and the cost are those of the first that is still running.
    """
    if len(works) < 2 or cores() == 1:
        values = []
        for index, work in enumerate(works):
            values.append((yield from part(work, index / len(works), (index + 1) / len(works))))
        return values
    latest, stopped = [Step(0)] * len(works), threading.Event()

    def drive(index: int) -> Value:
        def report(step: Step) -> None:
            if stopped.is_set():
                raise CancelledError
            latest[index] = replace(step, cost=latest[index].cost) if step.cost is None else step

        with occupying_a_core():
            return run_to_end(works[index], report)

    pool = ThreadPoolExecutor(min(cores(), _MOST_LANES), "unweave-lane")
    try:
        futures = [pool.submit(drive, index) for index in range(len(works))]
        while wait(futures, 0.03, FIRST_EXCEPTION).not_done:
            for future in futures:
                if future.done():
                    future.result()
            running = [step for step, own in zip(latest, futures, strict=True) if not own.done()]
            left = sum(1 - step.progress for step in running)
            yield replace(next(iter(running), Step(0)), progress=1 - left / len(works))
        return [future.result() for future in futures]
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


def interruptible(work: Callable[[Callable[[], None]], Value]) -> Steps[Value]:
    """Steps from work that is no generator, but calls the function that it is given now and
    then."""
    stopped = threading.Event()

    def check() -> None:
        if stopped.is_set():
            raise CancelledError

    with ThreadPoolExecutor(1, "unweave-read") as pool:
        try:
            future = pool.submit(work, check)
            while not wait([future], 0.05).done:
                yield Step(0)
            return future.result()
        finally:
            stopped.set()


def run_to_end(steps: Steps[Value], report: Callable[[Step], object] | None = None) -> Value:
    """Run to the end on this thread. An error raised by ``report`` stops the work.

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
                    report(replace(step, progress=progress))
        except StopIteration as end:
            value: Value = end.value
            return value
        finally:
            steps.close()

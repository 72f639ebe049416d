"""Long work is a generator of short steps, so that one loop can report on it and cancel it."""

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from unweave import storage
from unweave.parallel import cores, serial_blas, spread

Item = TypeVar("Item")
Value = TypeVar("Value")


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


def in_steps(work: Callable[[Item], Value], items: Sequence[Item]) -> Steps[list[Value]]:
    """Work through ``items`` on all cores, with a step after every few."""
    results: list[Value] = []
    batch = 2 * cores()
    for first in range(0, len(items), batch):
        results += spread(work, items[first : first + batch])
        yield Step(len(results) / len(items))
    return results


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


def finish(steps: Steps[Value], report: Callable[[Step], object] | None = None) -> Value:
    """Run to the end on this thread. An error raised by ``report`` stops the work."""
    with serial_blas():
        try:
            while True:
                step = next(steps)
                storage.trim()
                if report:
                    report(step)
        except StopIteration as end:
            value: Value = end.value
            return value
        finally:
            steps.close()

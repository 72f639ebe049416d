import queue
import threading

import pytest

from unweave import UnweaveError
from unweave.runtime.jobs import Cancelled, Done, Failed, JobRunner
from unweave.runtime.steps import Step
from unweave.runtime.threads import parallel_map


@pytest.fixture
def events():
    return queue.Queue()


@pytest.fixture
def runner(events):
    runner = JobRunner(lambda job, event: events.put((job, event)))
    yield runner
    runner.cancel()
    runner.wait()


def endless():
    while True:
        yield Step(0)


def short():
    yield Step(0.5, "half", cost=3.0)
    return threading.current_thread().name


def ending(events):
    while isinstance((pair := events.get(timeout=20))[1], Step):
        pass
    return pair


def test_a_job_reports_and_ends_on_its_own_thread(runner, events):
    job = runner.submit(short)
    assert events.get(timeout=20) == (job, Step(0.5, "half", 3.0))
    assert events.get(timeout=20) == (job, Done("unweave-job"))


def test_cancel_and_a_newer_request_stop_the_one_running(runner, events):
    first = runner.submit(endless)
    events.get(timeout=20)
    second = runner.submit(endless)
    assert ending(events) == (first, Cancelled())
    assert events.get(timeout=20)[0] == second
    runner.cancel()
    assert ending(events) == (second, Cancelled())


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (UnweaveError("plain words"), "plain words"),
        (MemoryError(), "memory"),
        (KeyError(1), "KeyError"),
    ],
)
def test_a_failure_is_a_message_and_the_runner_lives_on(runner, events, error, words):
    def failing():
        yield Step(0)
        raise error

    runner.submit(failing)
    event = ending(events)[1]
    assert isinstance(event, Failed)
    assert words in event.message
    runner.submit(short)
    assert isinstance(ending(events)[1], Done)


def test_spread_keeps_order_nests_and_raises():
    assert parallel_map(lambda n: sum(parallel_map(abs, range(n))), range(30)) == [
        sum(range(n)) for n in range(30)
    ]
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda n: 1 / n, range(-20, 20))


@pytest.mark.parametrize("release", ["let go", "cancel", "replace"])
def test_a_held_job_takes_no_step_until_it_is_released(runner, events, release):
    is_held = threading.Event()

    def two_steps():
        is_held.wait(20)
        yield Step(0)
        yield Step(1)

    job = runner.submit(two_steps)
    runner.hold(True)
    is_held.set()
    assert events.get(timeout=20) == (job, Step(0))
    with pytest.raises(queue.Empty):
        events.get(timeout=0.1)
    if release == "let go":
        runner.hold(False)
        assert ending(events) == (job, Done(None))
    elif release == "cancel":
        runner.cancel()
        assert ending(events) == (job, Cancelled())
    else:
        newer = runner.submit(short)
        assert ending(events) == (job, Cancelled())
        assert ending(events) == (newer, Done("unweave-job"))

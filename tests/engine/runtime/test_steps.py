import threading
from contextlib import closing

import numpy as np
import pytest

from tests.sounds import Trio, separated
from unweave.runtime import steps
from unweave.runtime.stages import Stage, Stages, nth, titled, unmeasured
from unweave.runtime.steps import Step, run_concurrently, run_to_end


@pytest.fixture(params=[1, 3])
def cores(request, monkeypatch):
    monkeypatch.setattr(steps, "cores", lambda: request.param)


def working(value, ended, endless=False):
    try:
        yield Step(0.5)
        while endless:
            threading.Event().wait(0.002)
            yield Step(0.5)
        return 1 / value
    finally:
        ended.append(value)


def test_work_side_by_side_keeps_its_order(cores):
    assert run_to_end(run_concurrently([working(n, []) for n in (1, 2, 4, 8)])) == [
        1,
        0.5,
        0.25,
        0.125,
    ]


def test_an_error_or_a_cancel_ends_all_that_began(cores):
    with pytest.raises(ZeroDivisionError):
        run_to_end(run_concurrently([working(0, []), working(1, [], endless=True)]))
    ended = []
    running = run_concurrently([working(n, ended, endless=True) for n in (1, 2)])
    next(running)
    running.close()
    assert 1 in ended
    assert not [thread for thread in threading.enumerate() if "lane" in thread.name]


def test_work_side_by_side_rests_while_no_step_is_asked_for(monkeypatch):
    monkeypatch.setattr(steps, "cores", lambda: 2)
    taken = []

    def counting():
        while not threading.Event().wait(0.002):
            taken.append(1)
            yield Step(0)

    with closing(run_concurrently([counting(), counting()])) as running:
        next(running)
        count = len(taken)
        threading.Event().wait(0.1)
        assert len(taken) <= count + 2  # each ends the step that it had begun
        while len(taken) < count + 10:
            next(running)


def test_stems_do_not_depend_on_how_many_blocks_run_at_once(monkeypatch):
    trio, stems = Trio(seconds=8), []
    for count in (1, 3):
        monkeypatch.setattr(steps, "cores", lambda count=count: count)
        stems.append(separated(trio.samples, trio.sources, block_s=2, iterations=3).audio)
    np.testing.assert_array_equal(*stems)


def test_stages_share_the_progress_by_weight_and_it_never_falls():
    class Cooking(Stages):
        chopping = Stage(1, "Chopping")
        boiling = Stage(3)

    def cook():
        yield from Cooking.chopping.run(working(1, []))
        yield from unmeasured(working(1, []), "Tasting")
        return (yield from Cooking.boiling.run(nth(1, 2, titled("Boiling", working(4, [])))))

    seen = []
    assert run_to_end(cook(), seen.append) == 0.25
    assert seen == [Step(0.125, "Chopping"), Step(0.125, "Tasting"), Step(0.8125, "Boiling")]

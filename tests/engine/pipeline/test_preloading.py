import threading

import pytest

from tests import shared_work
from unweave import Position, Project, Source
from unweave.networks import embedding, sessions
from unweave.pipeline import preloading
from unweave.project.marks import Span
from unweave.project.settings import Settings
from unweave.runtime.steps import Step, run_to_end

MARKED = (Source(name="a", marks=(Span((0, 1)),)), Source(name="b"))
PLACED = (Source(name="a", position=Position(-0.3)), Source(name="b"))


def wait_for_the_loader():
    for thread in threading.enumerate():
        if thread.name == "unweave-load":
            thread.join(60)
            assert not thread.is_alive()


@pytest.fixture
def parts_run(monkeypatch):
    wait_for_the_loader()  # an earlier test's
    parts = []
    run = sessions.run
    monkeypatch.setattr(
        embedding, "describe", shared_work.describe
    )  # the one that remembers nothing
    monkeypatch.setattr(sessions, "run", lambda part, **x: parts.append(part) or run(part, **x))
    return parts


@pytest.mark.parametrize(("sources", "wanted"), [(MARKED, {"unet", "weigher"}), (PLACED, set())])
def test_the_network_is_loaded_early_only_for_marks(sources, wanted, parts_run):
    with preloading.preload_in_background(Project(audio="a.wav", sources=sources)):
        wait_for_the_loader()
    assert set(parts_run) - {"notes"} == wanted


@pytest.mark.parametrize(("method", "runs_gem"), [("auto", True), ("projet", False)])
def test_positions_load_only_the_method_that_will_run(method, runs_gem):
    project = Project(audio="a.wav", sources=PLACED, settings=Settings(method=method))
    stages = []
    run_to_end(preloading._first_steps(project), lambda step: stages.append(step.stage))
    assert any("GEM" in stage for stage in stages) == runs_gem


def test_loading_stops_once_the_work_has_ended(monkeypatch):
    has_ended = threading.Event()
    taken = []

    def long_work(_):
        has_ended.wait()
        for number in range(100):
            taken.append(number)
            yield Step(0)

    wait_for_the_loader()
    monkeypatch.setattr(preloading, "_first_steps", long_work)
    with preloading.preload_in_background(Project(audio="a.wav", sources=PLACED)):
        pass
    has_ended.set()
    wait_for_the_loader()
    assert taken == [0]

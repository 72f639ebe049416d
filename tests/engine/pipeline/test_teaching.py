"""The order of the work while the first block teaches. `test_groups.py` shows that the stems do
not depend on it."""

import threading

import numpy as np
import pytest

from unweave.audio.recording import Recording
from unweave.pipeline.teaching import taught_by_the_first
from unweave.runtime import steps, threads
from unweave.runtime.steps import Step, run_concurrently, run_to_end

CLIPS = [Recording(np.zeros((1, 1), np.float32), 8000, start) for start in range(4)]


class Pupil:
    def __init__(self):
        self.settled = False
        self.prepared = []
        self.followed = []

    def prepare(self, clip):
        yield Step(0)
        self.prepared.append(clip.start)

    def follow(self, clip):
        self.followed.append((clip.start, self.settled))
        yield Step(1)

    def run(self, teaching):
        works = [teaching, *map(self.follow, CLIPS[1:])]
        run_to_end(run_concurrently(taught_by_the_first(self, CLIPS, works)))


def steps_until(condition):
    for _ in range(5000):
        if condition():
            return
        threading.Event().wait(0.002)
        yield Step(0)
    raise TimeoutError


@pytest.fixture
def pupil(monkeypatch):
    monkeypatch.setattr(steps, "cores", lambda: 2)
    monkeypatch.setattr(threads, "cores", lambda: 2)
    return Pupil()


def test_the_last_blocks_are_prepared_first_and_none_starts_before_the_lesson(pupil):
    def teaching():
        yield from steps_until(lambda: len(pupil.prepared) == 3)
        yield from steps_until(lambda: threads.free_cores() == 2)  # the one that waits leaves it
        pupil.settled = True

    pupil.run(teaching())
    assert pupil.prepared == [3, 2, 1]
    assert sorted(pupil.followed) == [(1, True), (2, True), (3, True)]


def test_the_others_need_not_wait_for_the_first_block_s_stems(pupil):
    def teaching():
        pupil.settled = True
        yield from steps_until(lambda: len(pupil.followed) == 3)

    pupil.run(teaching())
    assert pupil.followed == [(1, True), (2, True), (3, True)]


def test_an_error_in_the_first_block_ends_the_waiting(pupil):
    def teaching():
        yield from steps_until(lambda: len(pupil.prepared) == 3)
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        pupil.run(teaching())
    assert not pupil.followed


def test_one_core_prepares_nothing(pupil, monkeypatch):
    def teaching():
        yield Step(0)
        pupil.settled = True

    monkeypatch.setattr(steps, "cores", lambda: 1)
    pupil.run(teaching())
    assert not pupil.prepared
    assert len(pupil.followed) == 3

"""The order of the work while the first block is fitted. `test_groups.py` shows that the stems
do not depend on it."""

import threading

import numpy as np
import pytest

from unweave.audio.recording import Recording
from unweave.pipeline.first_block import wait_for_first_block
from unweave.runtime import steps, threads
from unweave.runtime.steps import Step, run_concurrently, run_to_end

CLIPS = [Recording(np.zeros((1, 1), np.float32), 8000, start) for start in range(4)]


class FakeRecipe:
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

    def run(self, first_block):
        works = [first_block, *map(self.follow, CLIPS[1:])]
        run_to_end(run_concurrently(wait_for_first_block(self, CLIPS, works)))


def steps_until(condition):
    for _ in range(5000):
        if condition():
            return
        threading.Event().wait(0.002)
        yield Step(0)
    raise TimeoutError


@pytest.fixture
def recipe(monkeypatch):
    monkeypatch.setattr(steps, "cores", lambda: 2)
    monkeypatch.setattr(threads, "cores", lambda: 2)
    return FakeRecipe()


def test_the_last_blocks_are_prepared_first_and_none_starts_before_the_recipe_settles(recipe):
    def first_block():
        yield from steps_until(lambda: len(recipe.prepared) == 3)
        yield from steps_until(lambda: threads.free_cores() == 2)  # the one that waits leaves it
        recipe.settled = True

    recipe.run(first_block())
    assert recipe.prepared == [3, 2, 1]
    assert sorted(recipe.followed) == [(1, True), (2, True), (3, True)]


def test_the_others_need_not_wait_for_the_first_block_s_stems(recipe):
    def first_block():
        recipe.settled = True
        yield from steps_until(lambda: len(recipe.followed) == 3)

    recipe.run(first_block())
    assert recipe.followed == [(1, True), (2, True), (3, True)]


def test_an_error_in_the_first_block_ends_the_waiting(recipe):
    def first_block():
        yield from steps_until(lambda: len(recipe.prepared) == 3)
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        recipe.run(first_block())
    assert not recipe.followed


def test_one_core_prepares_nothing(recipe, monkeypatch):
    def first_block():
        yield Step(0)
        recipe.settled = True

    monkeypatch.setattr(steps, "cores", lambda: 1)
    recipe.run(first_block())
    assert not recipe.prepared
    assert len(recipe.followed) == 3

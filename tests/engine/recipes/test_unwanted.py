import numpy as np
import pytest

import unweave
from tests.sounds import RATE, sdr
from tests.spoiled import Spoiled, box, hiss, mains, programme, squeal
from unweave import Project, Source
from unweave.audio.recording import Recording
from unweave.project import Box, Example
from unweave.recipes.unwanted import unwanted_recipe
from unweave.runtime.steps import run_to_end
from unweave.runtime.work_cache import WorkCache

pytestmark = pytest.mark.usefixtures("one_core")
REST = Source(name="rest")
NOISE = Source(name="noise", kind="noise", examples=(Example(time=(0, 0.9)),))


@pytest.fixture(scope="module")
def case():
    return Spoiled({1: squeal(), 3.5: squeal(1.02), 6: squeal(0.98)})


def recipe_for(recording, *sources):
    project = Project(audio="memory.wav", sources=sources)
    return run_to_end(unwanted_recipe(project, recording, WorkCache()))


def test_one_marked_instance_finds_the_others(case):
    result = unweave.separate_samples(case.samples, RATE, [REST, Source(name="x", marks=(box(1),))])
    assert result.method.startswith("A passing sound, in 3 places")
    assert sdr(case.unwanted, result.stems["x"]) > 12
    assert np.array_equal(
        result.stems["rest"][2 * RATE : 3 * RATE], case.samples[2 * RATE : 3 * RATE]
    )


def test_a_source_that_is_silent_elsewhere_is_not_looked_for(case):
    source = Source(name="x", marks=(box(1),), silent=((0, 0.95), (1.65, 8)))
    assert "one place" in recipe_for(case.recording, source, REST).title


def test_a_part_of_the_programme_or_a_named_kind_is_separated_as_usual(case):
    low_tune = (Box((2, 3), (80, 350)),)
    assert not recipe_for(case.recording, Source(name="x", marks=low_tune), REST)
    assert not recipe_for(case.recording, Source(name="x", kind="voice", marks=(box(1),)), REST)
    assert recipe_for(case.recording, Source(name="x", kind="passing", marks=low_tune), REST)


def test_noise_with_an_example_loses_its_hum_and_its_hiss():
    music = programme(6)
    music[:RATE] = 0
    samples = music + hiss(len(music), 0.01) + mains(len(music), level=0.05)
    result = unweave.separate_samples(samples, RATE, [NOISE, Source(name="music")])
    assert result.method.startswith("Steady noise")
    assert sdr(music, result.stems["music"]) > 22


def test_an_example_that_is_not_steady_is_left_to_gem():
    assert not recipe_for(Recording(programme(4), RATE), NOISE, REST)

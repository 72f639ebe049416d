import numpy as np
import pytest
import scipy.signal

from tests.duet import played
from tests.sounds import RATE, separated
from unweave import Source, UnweaveError
from unweave.project.guides import Example, Pitch, Reference
from unweave.project.model import Dictionary
from unweave_app.cli import main

pytestmark = pytest.mark.usefixtures("one_core")

each_method = pytest.mark.parametrize("method", ["auto", "gem", "fshmm"])


@each_method
def test_examples_from_files_and_saved_models_at_another_rate(duet, method):
    alone = [played(keys[::-1], duet.edges, 11 * RATE)[0] for keys in duet.keys]
    first = duet.write("first.wav", scipy.signal.resample_poly(alone[0], 3, 1), 3 * RATE)
    assert main(["learn", str(first), "--name", "upper", "--states", "12"]) == 0
    examples = [
        Example(model=Dictionary("upper")),
        Example(audio=duet.write("second.wav", alone[1])),
    ]
    sources = [Source(name=str(n), examples=(example,)) for n, example in enumerate(examples)]
    assert duet.worst(separated(duet.samples, sources, method=method).audio) > 4.5


def test_an_example_from_the_recording_itself(duet):
    samples = np.concatenate([*duet.stems[:, ::-1], duet.samples])
    sources = [
        Source(name=str(n), examples=(Example(time=(11 * n, 11 * n + 11)),)) for n in range(2)
    ]
    assert duet.worst([stem[22 * RATE :] for stem in separated(samples, sources).audio]) > 5


def test_useless_examples_and_references_are_named(duet):
    silence = duet.write("nothing.wav", np.zeros(RATE))
    for guide, words in (
        ({"examples": (Example(audio=silence),)}, "the example nothing.wav is silent"),
        ({"examples": (Example(time=(50, 60)),)}, "the example from 50 to 60 s holds less"),
        ({"examples": (Example(model=Dictionary("gone")),)}, "no model is called 'gone'"),
        ({"reference": Reference(silence)}, "the reference nothing.wav is silent"),
        ({"pitch": Pitch(file=duet.folder / "gone.csv")}, ".*gone.csv: no such file"),
    ):
        with pytest.raises(UnweaveError, match=f"source 'a': {words}"):
            separated(duet.samples, [Source(name="a", **guide)])

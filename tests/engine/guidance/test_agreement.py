import numpy as np
import pytest

from tests.sounds import RATE, sdr, separated, tune
from unweave.guidance.agreement import MarkedSounds, contradicted
from unweave.project import Box, Source

GRAM = np.diag([1.0, 1, 1, 1])


def box(second, says="here"):
    return Box((second, second + 1), (100, 200), says=says)


def tile(*marks):
    return MarkedSounds({(n, mark): np.array([*sound, 1.0]) for n, mark, sound in marks}, GRAM)


@pytest.mark.parametrize("odd_one", [(1, box(9)), (0, box(9, "not here"))])
def test_a_mark_that_like_ones_contradict_is_held_back(odd_one):
    agreeing = [(0, box(second), (1, 0.1 * second, 0)) for second in range(3)]
    assert contradicted([tile(*agreeing), tile((*odd_one, (1, 0, 0.1)))]) == {odd_one}
    assert not contradicted([tile(*agreeing), tile((*odd_one, (0, 0, 1)))])


def test_denials_of_different_sources_and_a_mere_pair_are_not_in_conflict():
    assert not contradicted([tile(*((n, box(n, "not here"), (1, 0, 0)) for n in range(3)))])
    assert not contradicted([tile((0, box(0), (1, 0, 0)), (1, box(1), (1, 0, 0)))])


def test_a_slip_among_true_marks_leaves_the_rest_of_the_recording_alone(monkeypatch):
    low, high = tune(8, 110, 1, partials=3), tune(8, 1500, 2, partials=3)
    mixture = (low + high)[:, None].astype("f4")

    def score_elsewhere():
        on_high = [Box((second, second + 0.5), (1400, 7900)) for second in (0, 0.5, 1, 1.5)]
        on_low = (Box((0, 2), (80, 700)), Box((2, 5), (1400, 7900)))
        sources = [Source(name="high", marks=tuple(on_high)), Source(name="low", marks=on_low)]
        return sdr(
            high[6 * RATE :], separated(mixture, sources, method="gem").audio[0][6 * RATE :, 0]
        )

    checked = score_elsewhere()
    monkeypatch.setattr("unweave.guidance.guides.marks.contradicted", lambda _: frozenset())
    assert checked > max(score_elsewhere() + 1, 12)

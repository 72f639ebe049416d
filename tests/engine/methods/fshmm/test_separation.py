"""FS-HMM as the method of a whole separation."""

import pytest
from msgspec.structs import replace

from tests.sounds import assert_adds_up, sdr, separated
from unweave import Source, UnweaveError
from unweave.project.guides import Example
from unweave.project.model import Markov


def test_stereo_in_gives_stereo_stems_and_silence_applies(trio):
    first = replace(trio.sources[0], silent=((1, 2),), fshmm=Markov(components=1, states=6))
    sources = [first, *trio.sources[1:]]
    stems = separated(trio.samples, sources, method="fshmm", iterations=5).audio
    assert_adds_up(stems, trio.samples)
    assert not stems[0][16000:32000].any()
    assert sdr(trio.stems[2, 36000:], stems[2][36000:]) > 10


def test_too_many_states_are_refused_before_any_learning(trio):
    sources = [
        Source(name="a", kind="speech"),
        Source(name="b", fshmm=Markov(components=3, states=8), examples=(Example(time=(0, 1)),)),
    ]
    with pytest.raises(UnweaveError, match=r"16384 .*a: 32\^1, b: 8\^3.* limit is 4096. Lower"):
        separated(trio.samples, sources, method="fshmm")

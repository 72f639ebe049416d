"""Panned tracks that hold some of each other."""

import numpy as np
import pytest

from tests.records import RATE, quartet, with_reverb, with_spill
from tests.sounds import assert_adds_up, placed, sdr, separated
from unweave import Position, Source
from unweave.audio.recording import Recording
from unweave.recipes.spill import keep_to_places
from unweave.runtime.steps import run_to_end

pytestmark = pytest.mark.usefixtures("one_core")
PANS = (-0.7, -0.2, 0.25, 0.7)
TRACKS = quartet()
TRUTH = with_spill(TRACKS, PANS, RATE)
MIXTURE = TRUTH.sum(axis=0)


def kept(stems):
    result = stems.copy()
    clip = Recording(stems.sum(axis=0), RATE)
    run_to_end(keep_to_places(result, clip, [Position(pan) for pan in PANS]))
    assert_adds_up(result, clip.samples)
    return result


def test_a_sound_that_took_its_spill_in_other_tracks_gives_it_back():
    silence = [np.zeros_like(track) for track in TRACKS]
    alone = [[*silence[:n], TRACKS[n], *silence[n + 1 :]] for n in range(4)]
    by_sound = np.stack([with_spill(tracks, PANS, RATE).sum(axis=0) for tracks in alone])
    assert sdr(TRUTH, kept(by_sound)) > sdr(TRUTH, by_sound) + 1


def test_a_source_keeps_its_own_reverberation():
    noises = np.random.default_rng(0).normal(size=(4, 5 * RATE))
    stems = np.stack([with_reverb(placed(noises[n], PANS[n]), n) for n in range(4)])
    assert np.array_equal(kept(stems), stems)


@pytest.mark.parametrize("index", range(4))
def test_one_click_does_about_as_well_as_a_click_on_each(index):
    sources = [Source(name=str(pan), position=Position(pan + 0.02)) for pan in PANS]
    together = separated(MIXTURE, sources, RATE).audio[index]
    alone = separated(MIXTURE, sources[index : index + 1], RATE).audio[0]
    assert sdr(TRUTH[index], alone) > sdr(TRUTH[index], together) - 2
